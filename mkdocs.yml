site_name: ddc_consensus
site_description: ROS 2 formation control with no model and no tuning
site_dir: site
use_directory_urls: false  # So that site/index.html works without a server.

theme:
  name: mkdocs
  highlightjs: false  # It would come from the internet.

nav:
  - Home: index.md
  - Tutorials:
      - A first team: tutorials/first-team.md
      - Your own shape in Gazebo: tutorials/gazebo.md
      - Your own robots: tutorials/your-robots.md
      - A gain from a log: tutorials/gain-from-a-log.md
      - The gain in your own code: tutorials/your-own-code.md
  - Concepts: concepts.md
  - Refusals: refusals.md
  - Guides:
      - Installing: install.md
      - The console: console.md
      - Real robots: robots.md
      - Safety: safety.md
      - Shapes and changes: changes.md
      - Walls, people and drift: surroundings.md
      - A leader on Nav2: nav2.md
      - Drones: drones.md
      - Gazebo: gazebo.md
      - Logs: logs.md
      - Recorded runs: runs.md
  - Reference:
      - Commands: commands.md
      - The team file: team-file.md
      - Python API: python-api.md
      - Topics: topics.md
      - The method: method.md
      - Gains that remember: history.md
      - The paper's experiments: paper.md
      - Architecture: architecture.md
      - Benchmarks: benchmarks.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
