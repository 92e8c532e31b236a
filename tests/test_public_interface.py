"""Whatever a release accepted is still accepted. Additions are allowed.

To record a release, run this file in its checkout, with its cpsched, and save what is printed.
"""

import dataclasses
import functools
import inspect
import json
import re
from pathlib import Path

import pytest
import typer

import cpsched as cs
from cpsched.cli.app import app

RELEASES = [
    json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "samples").glob("interface/*.json"))
]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


@functools.cache
def instances():
    """Of the classes whose members are not all to be seen on the class."""
    vials, found = cs.generate_vials(3), [cs.Deadline(1)]
    for model in (
        cs.VialModel(vials),
        cs.BatchModel(cs.generate_batch(3)),
        cs.PharmacyModel(cs.generate_pharmacy(3)),
        cs.OtifModel(cs.generate_otif(3)),
    ):
        found += [model, model.to_cpmpy()[1]]

    class Spy:
        name, run = "spy", found.append

    model = cs.VialModel(cs.generate_vials(30))
    model.minimize(lambda v: v.completion_of("J1"))  # or the first plan might end the search
    cs.solve(model, method=Spy(), workers=1)
    return {
        name: each
        for name in cs.__all__
        for each in found
        if name.endswith(("Model", "Variables")) or name in ("Search", "Deadline")
        if isinstance(each, getattr(cs, name))
    }


def parameters(function):
    """Each as its name, its kind, and its default if it has one."""
    found = []
    for p in inspect.signature(function).parameters.values():
        default = "a function" if inspect.isfunction(p.default) else repr(p.default)
        found.append(" ".join([p.name, p.kind.name] + [default] * (p.default is not p.empty)))
    return [each for each in found if not each.startswith("self ")]


def members(name):
    """The parameters of each method, and None for every other member."""
    kind = getattr(cs, name)
    subject = instances().get(name, kind)
    found = dict.fromkeys([*dir(subject), *getattr(kind, "__annotations__", ())])
    found |= dict.fromkeys(getattr(kind, "__dataclass_fields__", ()))
    for member in found:
        if inspect.isfunction(own := inspect.getattr_static(subject, member, None)):
            found[member] = parameters(own)
    return found


def is_called(name):
    thing = getattr(cs, name)
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return False
    return not (name.endswith("Variables") or name in ("Search", "Method", "Backend", "Group"))


def commands():
    """Arguments by position, and each spelling of each flag, with their defaults."""
    top, found = typer.main.get_command(app), {}
    for name, command in {"": top, **top.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found[name] = {
            str(arguments.index(p)) if p in arguments else flag: (
                "required" if p.required else repr(p.default)
            )
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        }
    return found


def breaks(then, now):
    """The parameters through which a call that was valid could fail, or mean something else."""
    old, new = ([tuple(each.split(" ", 2)) for each in side] for side in (then, now))
    places = {name: k for k, (name, *_) in enumerate(new)}
    faults = []
    for k, (name, kind, *default) in enumerate(old):
        place = k if kind == "VAR_POSITIONAL" and k < len(new) else places.get(name)
        if place is None:
            faults.append(f"{name} is gone")
            continue
        _, new_kind, *new_default = new[place]
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or kind.startswith("VAR")):
            faults.append(f"{name} is of another kind")
        if kind in POSITIONAL and place != k:
            faults.append(f"{name} has moved")
        if default and default != new_default:
            faults.append(f"{name} has another default")
    needed = {name for name, kind, *default in new if not (default or kind.startswith("VAR"))}
    return faults + [f"{name} is new and required" for name in needed - {p[0] for p in old}]


@pytest.mark.parametrize(
    ("name", "then"),
    [pytest.param(*item, id=item[0]) for each in RELEASES for item in each["names"].items()],
)
def test_a_released_name_still_takes_what_it_took(name, then):
    assert name in cs.__all__
    if "call" in then:
        assert breaks(then["call"], parameters(getattr(cs, name))) == []
    now = members(name)
    for member, call in then.get("members", {}).items():
        assert member in now
        assert call is None or breaks(call, now[member]) == [], member


def test_released_commands_and_flags_remain():
    now = commands()
    assert RELEASES
    for name, then in (item for each in RELEASES for item in each["commands"].items()):
        assert then.items() <= now[name].items(), name
        assert "required" not in [now[name][flag] for flag in now[name].keys() - then.keys()]


@pytest.mark.parametrize(
    ("changed", "faults"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, []),
        (lambda a, b=1, c=2: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b has moved"]),
        (lambda a, *, b=1, c=2: 0, ["b is of another kind"]),
        (lambda a, b=5, *, c=2: 0, ["b has another default"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
    ],
)
def test_a_break_is_noticed(changed, faults):
    assert breaks(parameters(lambda a, b=1, *, c=2: 0), parameters(changed)) == faults


def snapshot(docs):
    """Members count if they are a record's fields, or if the manual names them in code."""
    text = "".join((docs / page).read_text(encoding="utf-8") for page in ("api.md", "modelling.md"))
    named, names = set(re.findall(r"\w+", " ".join(re.findall("`+([^`]+)`+", text)))), {}
    for name in cs.__all__:
        thing = getattr(cs, name)
        names[name] = {"call": parameters(thing)} if is_called(name) else {}
        if inspect.isclass(thing):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            public = named | {field.name for field in fields}
            own = sorted(members(name).items())
            names[name]["members"] = {k: v for k, v in own if k in public and k[0] != "_"}
    return {"names": names, "commands": commands()}


if __name__ == "__main__":
    print(json.dumps(snapshot(Path("docs")), indent=1))
