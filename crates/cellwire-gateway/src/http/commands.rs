//! Commands over HTTP.

use super::{Problem, Shared, guard, place_of};
use crate::command::{Done, Refusal};
use crate::event::{Event, Kind, Severity};
use crate::identity;
use crate::pack::PackView;
use crate::site::{Site, lock};
use axum::body::{Body, to_bytes};
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::{Map, Value};
use std::net::SocketAddr;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use utoipa::ToSchema;

const LARGEST_BODY: usize = 4096;
const BODY_PATIENCE: Duration = Duration::from_secs(10);
/// Anyone can send a wrong token, and must not be able to flush the log that way.
const STRANGER_PERIOD: Duration = Duration::from_secs(10);
static LAST_STRANGER: Mutex<Option<Instant>> = Mutex::new(None);

/// The pack as it was read back, and what came of each change.
#[derive(Serialize, ToSchema)]
pub(super) struct CommandResult {
    #[serde(flatten)]
    pack: PackView,
    outcomes: Vec<Outcome>,
    /// What else the command has meant for the pack, such as that the other FET stays held.
    warnings: Vec<String>,
    /// Why not every change is confirmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Outcome {
    name: String,
    from: Option<String>,
    to: String,
    /// `confirmed`, `still_off`, `not_taken`, `unknown` or `not_sent`.
    status: &'static str,
    detail: Option<String>,
}

/// Changes a pack, and reads it back.
///
/// It needs the token, and `allow_control` for the pack. The keys are among the pack's `controls`.
#[utoipa::path(post, path = "/api/v1/packs/{id}/commands", params(("id" = String, Path)), security(("token" = [])),
    request_body(content = Object, example = json!({"discharge": "off"})),
    responses(
        (status = OK, description = "The pack shows every change", body = CommandResult),
        (status = BAD_REQUEST, description = "Nothing was written: the command is wrong", body = Problem),
        (status = UNAUTHORIZED, description = "The token is missing or wrong", body = Problem),
        (status = FORBIDDEN, description = "Control is not allowed", body = Problem),
        (status = NOT_FOUND, description = "There is no such pack", body = Problem),
        (status = CONFLICT, description = "The pack does not show every change", body = CommandResult),
        (status = PAYLOAD_TOO_LARGE, description = "The body is over 4,096 bytes", body = Problem),
        (status = SERVICE_UNAVAILABLE, description = "Nothing was written: the pack is offline, or a newer command has replaced this one", body = Problem),
))]
pub(super) async fn command(
    State(site): Shared,
    Path(id): Path<String>,
    Extension(peer): Extension<SocketAddr>,
    headers: HeaderMap,
    body: Body,
) -> Result<(StatusCode, Json<CommandResult>), Problem> {
    let source = format!("HTTP {}", peer.ip());
    let place = authorise(&site, &id, &source, &headers)?;
    let pairs =
        read_pairs(body).await.inspect_err(|problem| log_refusal(&site, &id, &source, problem))?;
    let done = site.command(place, pairs, source).await.map_err(|refusal| match refusal {
        Refusal::NotAllowed => Problem::new(StatusCode::FORBIDDEN, refusal),
        Refusal::Invalid(_) => Problem::bad_request(refusal),
        Refusal::Unavailable(_) => Problem::unavailable(refusal),
    })?;
    let Done { report, warnings } = done;
    let outcomes = report.outcomes.into_iter().map(|it| Outcome {
        name: it.change.name,
        from: it.change.from,
        to: it.change.to,
        status: it.status.name(),
        detail: it.detail,
    });
    let result = CommandResult {
        pack: site.packs[place].view(),
        outcomes: outcomes.collect(),
        warnings,
        error: report.error.map(|it| it.to_string()),
    };
    Ok((if result.error.is_some() { StatusCode::CONFLICT } else { StatusCode::OK }, Json(result)))
}

/// Accepts the battery that answers in a pack's place as its replacement.
///
/// It needs the token. The pack keeps its id and its history, and nothing is written to the battery.
#[utoipa::path(post, path = "/api/v1/packs/{id}/accept", params(("id" = String, Path)), security(("token" = [])),
    responses(
        (status = OK, description = "The pack is online after its next poll", body = PackView),
        (status = UNAUTHORIZED, description = "The token is missing or wrong", body = Problem),
        (status = FORBIDDEN, description = "The gateway has no token", body = Problem),
        (status = NOT_FOUND, description = "There is no such pack", body = Problem),
        (status = CONFLICT, description = "No other battery answers", body = Problem),
))]
pub(super) async fn accept(
    State(site): Shared,
    Path(id): Path<String>,
    Extension(peer): Extension<SocketAddr>,
    headers: HeaderMap,
) -> Result<Json<PackView>, Problem> {
    let source = format!("HTTP {}", peer.ip());
    let place = authorise(&site, &id, &source, &headers)?;
    if !site.accept_replacement(place, &source) {
        let cause = "no other battery answers in this pack's place, so there is nothing to accept";
        return Err(Problem::new(StatusCode::CONFLICT, cause));
    }
    // A failure is among the gateway's problems, and the pack's supervisor tries again.
    identity::save(&site, place).await;
    Ok(Json(site.packs[place].view()))
}

/// Checks the token, and gives the pack's place. A refusal is logged.
fn authorise(site: &Site, id: &str, source: &str, headers: &HeaderMap) -> Result<usize, Problem> {
    guard::check_token(&site.config, headers).inspect_err(|problem| {
        let mut last = lock(&LAST_STRANGER);
        if last.is_none_or(|last| last.elapsed() > STRANGER_PERIOD) {
            *last = Some(Instant::now());
            log_refusal(site, id, source, problem);
        }
    })?;
    place_of(site, id).inspect_err(|problem| log_refusal(site, id, source, problem))
}

fn log_refusal(site: &Site, id: &str, source: &str, problem: &Problem) {
    let message = format!("a command from {source} was refused: {}", problem.error);
    let pack = site.place_of(id).map(|_| id);
    site.report(Event::now(pack, Kind::Command, Severity::Warning, message));
}

async fn read_pairs(body: Body) -> Result<Vec<(String, String)>, Problem> {
    let bytes = tokio::time::timeout(BODY_PATIENCE, to_bytes(body, LARGEST_BODY)).await;
    let bytes =
        bytes.or(Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "the body did not come")))?;
    let bytes = bytes.or(Err(Problem::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("the body may have {LARGEST_BODY} bytes"),
    )))?;
    let object: Map<String, Value> = serde_json::from_slice(&bytes)
        .or(Err(Problem::bad_request(r#"send a JSON object such as {"discharge":"off"}"#)))?;
    Ok(object
        .into_iter()
        .map(|(key, value)| (key, value.as_str().map_or_else(|| value.to_string(), Into::into)))
        .collect())
}
