"""The dashboard and the HTTP API: one FastAPI app, with a second process for its jobs.

app                       puts it together, behind guard, which asks access
state                     the open project; published holds a run or a finished job, once loaded
requests, documents       what callers may ask for, and what the API answers
api_reads, api_jobs       the API's routes, with downloads and monitoring
pages, forms              pages that show, and pages that ask for work; layout frames them
what_if_pages, sign_in    those two pages
data_pages                the data page; data_form reads its fields, and uploads keeps its files
overview                  what changed from run to run
comment_lookup            the comments behind a run's topics
campaign_uploads          an uploaded log without its addresses
work                      what each kind of job does, in the second process

This process never fits a model. A what-if that needs more than the stored fits becomes a job.
"""
