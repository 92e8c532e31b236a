"""Search strategies over models: beam search, LNS, local search and bounds."""
