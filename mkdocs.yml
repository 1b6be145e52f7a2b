site_name: revoletion
strict: true
use_directory_urls: false # so that the pages also open from a folder
hooks: [scripts/manual_site.py]
watch: [README.md, CONTRIBUTING.md]
theme:
  name: readthedocs # it brings its own fonts and scripts
  highlightjs: false # that would come from a CDN
extra_css: [docs/site.css]
validation:
  omitted_files: info
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths are from the repository's root; see the hook.
nav:
  - Overview: README.md
  - Tutorials:
      - From a meter file to a depot: docs/tutorial.md
      - From a timetable to a bus depot: docs/tutorial-buses.md
      - docs/app.md
  - How-to:
      - docs/how-to/connection.md
      - docs/how-to/chargers.md
      - docs/how-to/battery.md
      - docs/how-to/diesel-or-electric.md
      - docs/how-to/when-to-build.md
      - docs/how-to/bad-day.md
      - docs/how-to/coming-from-revol-e-tion.md
  - Concepts:
      - docs/concepts.md
  - Reference:
      - docs/parameters.md
      - docs/command-line.md
      - docs/batch.md
      - docs/input-files.md
      - docs/time-series.md
      - docs/weather.md
      - docs/tariffs.md
      - docs/fleets.md
      - docs/duties.md
      - docs/chargers.md
      - docs/rentals.md
      - docs/subfleets.md
      - docs/designs.md
      - docs/replays.md
      - docs/cases.md
      - docs/stages.md
      - docs/hubs.md
      - docs/report.md
      - docs/results.md
      - docs/differences.md
      - docs/newer-releases.md
      - docs/other-tools.md
      - The parcel depot example: input/README.md
      - The bus example: input/buses/README.md
  - Maths:
      - docs/model.md
      - docs/economics.md
      - docs/aging.md
  - For programmers:
      - docs/api.md
      - docs/architecture.md
      - docs/performance.md
      - CONTRIBUTING.md
