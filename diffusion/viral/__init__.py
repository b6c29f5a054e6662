"""The viral branching model of van der Lans, van Bruggen, Eliashberg and Wierenga (2010).

    events -> snapshot -> fit -> process -> analysis

Time is counted in days from the midnight before a log's first event.
"""
