"""Where and when work runs. It knows no step.

prefect_server      the API that flows talk to; prefect_host and prefect_recorder serve our own
schedules           a project as a Prefect deployment
jobs, job_process   the service's jobs, and the process that does them
cluster             independent calls, here or on Dask
children            processes that end with their parent
guardian            what is left to do when a schedule is killed
deadline            a run's time-out
errors              what a failure becomes
alerts              what the webhook hears; incidents keeps the troubles that last, and webhook posts
proxies             the environment's proxy settings, made safe for every client
progress            where the steps' log goes
"""
