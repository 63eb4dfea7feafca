# HiGHS without sub-MIP heuristics, restarts, cuts below the root or strong branching.
_target_: pipeline.solvers.highs.Highs
options:
  mip_heuristic_run_feasibility_jump: false
  mip_heuristic_run_rens: false
  mip_heuristic_run_rins: false
  mip_heuristic_run_root_reduced_cost: false
  mip_allow_restart: false
  mip_allow_cut_separation_at_nodes: false
  mip_pscost_minreliable: 0
