# The products that earn the most from customers who choose among them.
_target_: pipeline.problems.assortment.Assortment
