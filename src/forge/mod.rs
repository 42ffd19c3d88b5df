//! One comment on a pull or merge request, created once and then updated.

mod client;
mod context;
mod links;

pub use context::{Context, Job};
pub use links::links_for;

use crate::common::{Deadline, Problem, Result};
use crate::report::COMMENT_MARKER;
use client::{Client, Failure, Reply};
use context::Forge;
use serde_json::{Value, json};

/// Pages of 100 comments that are searched for ours.
const MOST_PAGES: usize = 100;

#[derive(Debug, PartialEq, Eq)]
pub enum Posted {
    Created,
    Updated,
    /// There was nothing to say, and no earlier comment to correct.
    Skipped,
    /// The token may not write, as on a pull request from a fork.
    NotAllowed,
    OutOfTime,
}

pub fn body(markdown: &str) -> String {
    format!("{COMMENT_MARKER}\n{markdown}")
}

/// What stands in for the report when there is none. As a block of code, nothing in it is markup or a mention.
pub fn error_body(problem: &Problem) -> String {
    let block: String = format!("error: {problem}").lines().map(|line| format!("    {line}\n")).collect();
    body(&format!("## ❌ Policy impact: error\n\n**The policies could not be compared.**\n\n{block}"))
}

/// Without `create`, only an earlier comment is updated.
pub fn post(context: &Context, body: &str, create: bool, deadline: Deadline) -> Result<Posted> {
    let Some(mut client) = Client::new(context, deadline) else { return Ok(Posted::NotAllowed) };
    loop {
        match upsert(&mut client, context, body, create) {
            Ok(posted) => return Ok(posted),
            Err(Failure::OutOfTime) => return Ok(Posted::OutOfTime),
            Err(Failure::Forbidden) => return Ok(Posted::NotAllowed),
            // A create that failed may still have gone through, so every retry looks for the comment again.
            Err(Failure::Passing { wait, cause }) => client.pause(wait, &cause)?,
            Err(Failure::NotFound) => {
                return Err(Problem::new(format!("{} was not found", context.describe()))
                    .hint("check that the token can read the repository"));
            }
            Err(Failure::Lasting(problem)) => return Err(problem),
        }
    }
}

fn upsert(
    client: &mut Client<'_>,
    context: &Context,
    body: &str,
    create: bool,
) -> std::result::Result<Posted, Failure> {
    // A workflow's own token belongs to no user, and posts as a bot.
    let own_id = match client.send("GET", &format!("{}/user", context.api), None) {
        Ok(reply) => reply.body["id"].as_u64(),
        Err(Failure::Forbidden | Failure::NotFound) => None,
        Err(failure) => return Err(failure),
    };
    let content = json!({ "body": body });
    if let Some(id) = earlier_comment(client, context, own_id)? {
        match client.send(
            if context.forge == Forge::GitHub { "PATCH" } else { "PUT" },
            &context.comment_url(id),
            Some(&content),
        ) {
            Ok(_) => return Ok(Posted::Updated),
            Err(Failure::NotFound | Failure::Forbidden) => {}
            Err(failure) => return Err(failure),
        }
    }
    if create {
        client.send("POST", &context.comments_url(), Some(&content)).and(Ok(Posted::Created))
    } else {
        Ok(Posted::Skipped)
    }
}

fn earlier_comment(
    client: &mut Client<'_>,
    context: &Context,
    own_id: Option<u64>,
) -> std::result::Result<Option<u64>, Failure> {
    let is_ours = |comment: &&Value| {
        let author = &comment[if context.forge == Forge::GitHub { "user" } else { "author" }];
        let by_us = own_id.map_or(author["type"] == "Bot", |id| author["id"] == id);
        by_us && comment["body"].as_str().is_some_and(|body| body.starts_with(COMMENT_MARKER))
    };
    for page in 1..=MOST_PAGES {
        // The next address is built here, never taken from the reply, so the token goes nowhere else.
        let Reply { body, has_next_page } =
            client.send("GET", &format!("{}?per_page=100&page={page}", context.comments_url()), None)?;
        let found = body.as_array().into_iter().flatten().find(is_ours).and_then(|comment| comment["id"].as_u64());
        if found.is_some() || !has_next_page {
            return Ok(found);
        }
    }
    Ok(None)
}
