# Facility location with discounts and congestion, or quadratic; reads OR-Library cap files.
_target_: pipeline.problems.facility_location.FacilityLocation
