"""All that is read or stored: the project file, input files, forums and the store.

project        `launchcast.toml`, and a backup's file
files          tables from files and DataFrames
forums         comments from forums, saved pages and dumps
store          the database and the fits
scores         the cache of a sentiment model's scores
atomic         writes that are whole or not at all
fingerprints   content hashes
fields         kinds of value that settings share
errors         `InputError` and its kinds
"""
