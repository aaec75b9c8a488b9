"""From the results of all recordings to the cohort."""
