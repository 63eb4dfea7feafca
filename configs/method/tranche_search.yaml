# A search over the times at which contracts change tranche.
_target_: pipeline.methods.tranche_search.TrancheSearch
