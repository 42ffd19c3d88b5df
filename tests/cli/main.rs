//! End-to-end tests: each runs the real binary as a user would.

mod approvals;
mod audit;
mod cases;
mod comment;
mod config;
mod corpora_facpl;
mod corpora_iam;
mod corpora_xacml;
mod docs;
mod facpl;
mod faults;
mod filters;
mod formats;
mod hooks;
mod html;
mod iam;
mod iam_readings;
mod ids;
mod layers;
mod properties;
mod reading;
mod released;
mod requests;
mod revisions;
mod support;
mod xacml;
