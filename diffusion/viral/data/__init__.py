"""A campaign's log, as the model needs it.

days        day numbers and weekends
events      the whole log as arrays
snapshot    what the log shows at one moment
durations   censored waiting times, binned for the likelihood
"""
