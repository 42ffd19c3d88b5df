//! The limits on input and output. `docs/limits.md` states each one.

pub const FILE_BYTES: usize = 64 << 20;
/// Of policy sets, expressions, includes, and JSON, YAML or XML structure.
pub const NESTING: usize = 200;
/// Rules and sets in one entry point, with every include written out.
pub const ELEMENTS: usize = 1_000_000;
/// Nodes that YAML aliases or XACML variables may add to one file.
pub const EXPANSION: usize = 1_000_000;
/// Keys, values, tags or arguments in one file, counted by their separators before it is parsed.
pub const VALUES: usize = 2_000_000;
pub const PATTERN_CHARS: usize = 10_000;
pub const NUMBER_DIGITS: usize = 400;
pub const ORDER_NAMES: usize = 2_000;
/// Regions listed for one question about one entry point, unless `--max-regions` says otherwise.
pub const REGIONS: usize = 2_000;
/// Conflicting pairs listed for one entry point.
pub const CONFLICTS: usize = 5_000;
/// States that one search for a string may visit before it gives up.
pub const AUTOMATON_STATES: usize = 50_000;
/// Files in one revision.
pub const FILES: usize = 2_000_000;
/// One Terraform value, with nothing in it shared.
pub const VALUE_BYTES: usize = 16 << 20;
/// Expressions worked out for one Terraform root module, where each 256 bytes that a function handles count as one.
pub const STEPS: usize = 5_000_000;
/// Terraform expressions that wait on each other.
pub const REFERENCE_DEPTH: usize = 1_000;
/// Terraform modules that call each other.
pub const MODULE_DEPTH: usize = 32;
/// Instances of resources and modules in one Terraform root module.
pub const INSTANCES: usize = 100_000;
/// Values worked out for one CloudFormation template.
pub const TEMPLATE_STEPS: usize = 500_000;
/// Values of a template that wait on each other.
pub const TEMPLATE_DEPTH: usize = 800;
/// All that one template includes.
pub const INCLUDED_BYTES: usize = 16_000_000;
/// One run of Helm or Kustomize.
pub const RENDER_TIME: std::time::Duration = std::time::Duration::from_secs(60);
/// Charts in one Helm chart.
pub const SUBCHARTS: usize = 200;
/// Sets of switches that one edit to a chart is tried with.
pub const SWITCH_SETS: usize = 24;
