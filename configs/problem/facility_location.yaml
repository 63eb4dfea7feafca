# Capacitated facility location with volume discounts; reads OR-Library cap files.
_target_: pipeline.problems.facility_location.FacilityLocation
