"""One local search for jobs in vials and batches, under any rules and costs."""
