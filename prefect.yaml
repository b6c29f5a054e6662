# Deploys Launchcast's flows to a team's Prefect server. docs/tasks/scale.md has the steps:
#
#   LAUNCHCAST_PROJECT=/srv/projects/phones LAUNCHCAST_PROJECT_NAME=phones prefect deploy --all
#
# The workers need Launchcast installed and the project's folder at that path, so no code is pulled.
name: launchcast
build: []
push: []
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $LAUNCHCAST_PROJECT }}"

definitions:
  work_pool: &work_pool
    name: launchcast
    job_variables:
      env:
        DO_NOT_TRACK: "1"

deployments:
  - name: "{{ $LAUNCHCAST_PROJECT_NAME }}-daily"
    description: Takes in new comments and sales, and publishes a new forecast.
    entrypoint: launchcast.deployments.scheduled_run
    work_pool: *work_pool
    schedules:
      - cron: "0 6 * * *"
        timezone: UTC
    parameters:
      folder: "{{ $LAUNCHCAST_PROJECT }}"
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW

  - name: "{{ $LAUNCHCAST_PROJECT_NAME }}-on-demand"
    description: One run, started by hand, optionally as of an earlier date.
    entrypoint: launchcast.deployments.run_project
    work_pool: *work_pool
    parameters:
      folder: "{{ $LAUNCHCAST_PROJECT }}"
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
