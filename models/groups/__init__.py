"""Jobs in an ordered list of groups, which vials and batches both are."""
