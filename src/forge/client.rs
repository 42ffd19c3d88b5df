//! Requests to a forge's API, and what each kind of failure calls for.

use super::context::{Context, Forge};
use crate::common::{Deadline, Problem, Result};
use serde_json::Value;
use std::time::Duration;
use ureq::http::{HeaderMap, Request, Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{AsSendBody, Body};

const RETRIES: u32 = 4;
const FIRST_WAIT: Duration = Duration::from_millis(500);
/// A rate limit that lasts longer is an error, rather than a job that hangs.
const LONGEST_WAIT: Duration = Duration::from_secs(90);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
/// After `--timeout`, so that a report which was cut short can still replace an earlier pass.
const OVERTIME: Duration = Duration::from_secs(1);

pub enum Failure {
    OutOfTime,
    Forbidden,
    NotFound,
    /// Worth another try, after the wait that the server asked for, if it did.
    Passing {
        wait: Option<Duration>,
        cause: String,
    },
    Lasting(Problem),
}

pub struct Reply {
    pub body: Value,
    pub has_next_page: bool,
}

pub struct Client<'a> {
    agent: ureq::Agent,
    forge: Forge,
    token: &'a str,
    deadline: Deadline,
    retries: u32,
}

fn header<'h>(headers: &'h HeaderMap, name: &str) -> Option<&'h str> {
    headers.get(name)?.to_str().ok().map(str::trim).filter(|value| !value.is_empty())
}

/// GitLab's may be an object of lists, or be called `error`.
fn message(body: &Value) -> Option<String> {
    let message =
        ["message", "error_description", "error"].map(|key| &body[key]).into_iter().find(|value| !value.is_null())?;
    Some(message.as_str().map_or_else(|| message.to_string(), Into::into))
}

/// How long a rate limit asks us to wait, if the reply is one.
fn rate_limit(status: u16, headers: &HeaderMap, message: &str) -> Option<Duration> {
    let number = |name| header(headers, name)?.parse::<i64>().ok();
    let exhausted = number("x-ratelimit-remaining").or(number("ratelimit-remaining")) == Some(0);
    let until_reset = number("x-ratelimit-reset")
        .or(number("ratelimit-reset"))
        .filter(|_| exhausted)
        .map(|reset| reset.saturating_sub(jiff::Timestamp::now().as_second()));
    let seconds =
        number("retry-after").or(until_reset).or((status == 429 || message.contains("rate limit")).then_some(60))?;
    Some(Duration::from_secs(seconds.max(1).unsigned_abs()))
}

impl<'a> Client<'a> {
    /// `None` without a token.
    pub fn new(context: &'a Context, deadline: Deadline) -> Option<Self> {
        let is_local =
            context.api.parse::<Uri>().is_ok_and(|uri| matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]")));
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            // A redirect could take the token to another host.
            .max_redirects(0)
            .user_agent(concat!("policy-impact/", env!("CARGO_PKG_VERSION")))
            // The system's certificates, since a self-hosted forge often has its own authority.
            .tls_config(TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).build());
        let agent = if is_local { config.proxy(None) } else { config }.build().into();
        let deadline = Deadline::after(deadline.remaining().map(|left| left.saturating_add(OVERTIME)));
        Some(Self { agent, forge: context.forge, token: context.token.as_deref()?, deadline, retries: 0 })
    }

    fn without_token(&self, text: &str) -> String {
        text.replace(self.token, "***").chars().take(300).collect()
    }

    fn run(&self, request: Request<impl AsSendBody>) -> std::result::Result<Response<Body>, ureq::Error> {
        let limit = self.deadline.remaining().map_or(REQUEST_TIMEOUT, |left| left.min(REQUEST_TIMEOUT));
        self.agent.run(self.agent.configure_request(request).timeout_global(Some(limit)).build())
    }

    pub fn send(&mut self, method: &str, url: &str, content: Option<&Value>) -> std::result::Result<Reply, Failure> {
        let request = Request::builder().method(method).uri(url).header("Content-Type", "application/json");
        let request = match self.forge {
            Forge::GitHub => request
                .header("Authorization", format!("Bearer {}", self.token))
                .header("Accept", "application/vnd.github+json")
                .header("X-GitHub-Api-Version", "2022-11-28"),
            Forge::GitLab => request.header("PRIVATE-TOKEN", self.token),
        };
        let malformed = |_| {
            Failure::Lasting(Problem::new("the API's address or the token has characters that HTTP does not allow"))
        };
        let response = match content {
            Some(content) => self.run(request.body(content.to_string()).map_err(malformed)?),
            None => self.run(request.body(()).map_err(malformed)?),
        };
        let passing = |error: ureq::Error| match error {
            ureq::Error::Timeout(_) if self.deadline.remaining().is_some_and(|left| left < FIRST_WAIT) => {
                Failure::OutOfTime
            }
            _ => Failure::Passing { wait: None, cause: self.without_token(&error.to_string()) },
        };
        let (parts, mut body) = response.map_err(passing)?.into_parts();
        let body: Value = serde_json::from_slice(&body.with_config().limit(256 << 20).read_to_vec().map_err(passing)?)
            .unwrap_or_default();
        let (status, headers) = (parts.status.as_u16(), &parts.headers);
        let gave = format!("{method} {url} gave {}", parts.status);
        let message = message(&body).filter(|message| !gave.ends_with(message));
        let cause = self.without_token(&message.map_or(gave.clone(), |message| format!("{gave}: {message}")));
        // A proxy's login page is a 200 too.
        let is_from_api = if method == "GET" { body.is_array() || body["id"].is_u64() } else { body["id"].is_u64() };
        match status {
            200..=299 if !is_from_api => Err(Failure::Lasting(
                Problem::new(format!("{cause}, but not the API's answer"))
                    .hint("check the API's address, and whether a proxy asks for a login"),
            )),
            200..=299 => {
                let has_next_page = header(headers, "link").is_some_and(|link| link.contains("rel=\"next\""))
                    || header(headers, "x-next-page").is_some();
                Ok(Reply { body, has_next_page })
            }
            403 | 429 if let Some(wait) = rate_limit(status, headers, &cause) => {
                Err(Failure::Passing { wait: Some(wait), cause })
            }
            300..=399 => Err(Failure::Lasting(Problem::new(cause).hint(self.without_token(&format!(
                "redirects are not followed, to keep the token safe; correct the API's address or the repository's name{}",
                header(headers, "location").map_or(String::new(), |location| format!(" (it points to {location})"))
            ))))),
            403 => Err(Failure::Forbidden),
            404 => Err(Failure::NotFound),
            408 | 500..=599 => Err(Failure::Passing {
                wait: header(headers, "retry-after").and_then(|wait| wait.parse().ok()).map(Duration::from_secs),
                cause,
            }),
            401 => Err(Failure::Lasting(Problem::new(cause).hint("the token is wrong or has expired"))),
            _ => Err(Failure::Lasting(Problem::new(cause))),
        }
    }

    /// Waits before a retry, unless there have been enough or the wait is too long.
    pub fn pause(&mut self, asked: Option<Duration>, cause: &str) -> Result<()> {
        let wait = asked.unwrap_or(FIRST_WAIT * 2u32.pow(self.retries));
        if self.retries == RETRIES {
            return Err(Problem::new(format!("cannot post the comment after {} tries: {cause}", RETRIES + 1)));
        }
        if wait > self.deadline.remaining().map_or(LONGEST_WAIT, |left| left.min(LONGEST_WAIT)) {
            return Err(Problem::new(format!("cannot post the comment: {cause}"))
                .hint(format!("try again in {} s", wait.as_secs())));
        }
        self.retries += 1;
        std::thread::sleep(wait);
        Ok(())
    }
}
