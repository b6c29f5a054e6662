# The site, which `make docs` builds with Zensical.
site_name: Launchcast
site_description: Forecast a launch from earlier products' sales and what people write in forums.
use_directory_urls: false  # so that site/index.html opens without a server
docs_dir: build/manual  # written by docs/tools/gather.py

theme:
  font: false  # it would be fetched from another site
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs

extra_css:
  - site.css

markdown_extensions:
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-forecast.md
      - tutorials/catalogue.md
      - tutorials/topics.md
  - Ideas:
      - ideas/diffusion.md
      - ideas/generations.md
      - ideas/comments.md
      - ideas/ranges.md
      - ideas/word-of-mouth.md
  - Tasks:
      - Forecast:
          - tasks/start.md
          - tasks/catalogue.md
          - tasks/read-a-forecast.md
          - tasks/decide.md
          - tasks/add-knowledge.md
      - Comments:
          - tasks/forums.md
          - tasks/topics.md
          - tasks/erase.md
      - Word of mouth:
          - tasks/campaign.md
          - tasks/survey.md
          - tasks/network.md
      - Keep it running:
          - tasks/dashboard.md
          - tasks/schedule.md
          - tasks/alerts.md
          - tasks/backup.md
          - tasks/scale.md
      - From a program:
          - tasks/python.md
          - tasks/http.md
  - Reference:
      - reference/project-file.md
      - reference/commands.md
      - reference/python.md
      - reference/http-api.md
      - reference/models.md
      - reference/files.md
      - reference/store.md
      - reference/limits.md
  - Evidence:
      - evidence/forecasts.md
      - evidence/topics.md
      - evidence/word-of-mouth.md
      - evidence/operation.md
      - evidence/speed.md
      - evidence/data.md
  - Development:
      - CHANGELOG.md
      - CONTRIBUTING.md
      - architecture.md
