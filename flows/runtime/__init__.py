"""Where and when work runs. It knows no step.

prefect_server      the API that flows talk to; prefect_host and prefect_recorder serve our own
schedules           a project as a Prefect deployment
jobs, job_process   the service's jobs, and the process that does them
cluster             independent calls, here or on Dask
children            processes that end with their parent
errors, alerts      what a failure becomes, and the webhook
proxies             the environment's proxy settings, made safe for every client
progress            where the steps' log goes
"""
