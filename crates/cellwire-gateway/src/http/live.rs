//! The state now, once or as a stream.

use super::{Problem, Shared, place_of};
use crate::bank::BankView;
use crate::pack::{PackState, PackView};
use crate::site::{Site, Update};
use crate::time;
use axum::Json;
use axum::extract::{Path, State};
use axum::http::header;
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use futures_util::stream::unfold;
use serde::Serialize;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::broadcast::{Receiver, error::RecvError};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Interval, MissedTickBehavior};
use utoipa::ToSchema;

const HEARTBEAT: Duration = Duration::from_secs(2);
/// Streams last, so they must not be able to take every connection.
static STREAMS: Semaphore = Semaphore::const_new(64);

/// The gateway itself.
#[derive(Serialize, ToSchema)]
#[schema(as = Gateway)]
pub(super) struct GatewayView {
    name: String,
    version: &'static str,
    /// By the gateway's clock.
    time: String,
    /// Its packs and their history are simulated.
    demo: bool,
    /// It has a token, without which it takes no commands.
    takes_commands: bool,
    /// What is wrong with it, such as a full disk.
    problems: Vec<String>,
    banks: Vec<BankView>,
}

fn gateway_view(site: &Site) -> GatewayView {
    GatewayView {
        name: site.config.name.clone(),
        version: env!("CARGO_PKG_VERSION"),
        time: time::text(time::now()),
        demo: site.config.is_demo,
        takes_commands: site.config.token.is_some(),
        problems: site.problems().into_values().collect(),
        banks: site.banks(),
    }
}

/// The gateway, its problems and its banks.
#[utoipa::path(get, path = "/api/v1/gateway", responses((status = OK, description = "The gateway", body = GatewayView)))]
pub(super) async fn gateway(State(site): Shared) -> Json<GatewayView> {
    Json(gateway_view(&site))
}

/// All packs, in the order of the configuration.
#[utoipa::path(get, path = "/api/v1/packs", responses((status = OK, description = "The packs", body = [PackView])))]
pub(super) async fn packs(State(site): Shared) -> Json<Vec<PackView>> {
    Json(site.packs.iter().map(PackState::view).collect())
}

/// One pack.
#[utoipa::path(get, path = "/api/v1/packs/{id}", params(("id" = String, Path)), responses(
    (status = OK, description = "The pack", body = PackView),
    (status = NOT_FOUND, description = "There is no such pack", body = Problem),
))]
pub(super) async fn pack(
    State(site): Shared,
    Path(id): Path<String>,
) -> Result<Json<PackView>, Problem> {
    Ok(Json(site.packs[place_of(&site, &id)?].view()))
}

/// The totals of each bank.
#[utoipa::path(get, path = "/api/v1/banks", responses((status = OK, description = "The banks", body = [BankView])))]
pub(super) async fn banks(State(site): Shared) -> Json<Vec<BankView>> {
    Json(site.banks())
}

/// Whether the gateway runs. It needs no token, and says nothing of the packs.
#[utoipa::path(get, path = "/healthz", security(()), responses((status = OK, description = "It runs", body = String)))]
pub(super) async fn health() -> &'static str {
    "ok\n"
}

/// Prometheus metrics.
#[utoipa::path(get, path = "/metrics", responses((status = OK, description = "The metrics", body = String)))]
pub(super) async fn metrics(State(site): Shared) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, crate::metrics::CONTENT_TYPE)], crate::metrics::render(&site))
}

/// Server-sent events.
///
/// `gateway` comes first and then every 2 s. `pack` comes for every pack at the start, and after
/// each poll. `event` is a new entry of the log. A client that falls behind gets every pack anew.
/// What waits in its own buffers grows older unseen, which the `time` of each pack shows.
#[utoipa::path(get, path = "/api/v1/events", responses(
    (status = OK, description = "A stream without end", content_type = "text/event-stream", body = String),
    (status = SERVICE_UNAVAILABLE, description = "64 streams are open", body = Problem),
))]
pub(super) async fn events(State(site): Shared) -> Result<impl IntoResponse, Problem> {
    let permit =
        STREAMS.try_acquire().or(Err(Problem::unavailable("too many event streams are open")))?;
    let mut heartbeat = tokio::time::interval(HEARTBEAT);
    heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let feed = Feed {
        updates: site.subscribe(),
        owed: 0..site.packs.len(),
        has_begun: false,
        site,
        heartbeat,
        _permit: permit,
    };
    Ok((
        [("x-accel-buffering", "no")],
        Sse::new(unfold(feed, async |mut feed| Some((feed.next().await?, feed)))),
    ))
}

struct Feed {
    site: Arc<Site>,
    updates: Receiver<Update>,
    heartbeat: Interval,
    /// The packs that are to be sent whether or not they have changed.
    owed: Range<usize>,
    has_begun: bool,
    _permit: SemaphorePermit<'static>,
}

impl Feed {
    async fn next(&mut self) -> Option<Result<Event, axum::Error>> {
        let named = |name| Event::default().event(name);
        loop {
            let update = match self.has_begun.then(|| self.owed.next()).flatten() {
                Some(place) => Ok(Update::Pack(place)),
                None => tokio::select! {
                    biased;
                    _ = self.heartbeat.tick() => {
                        self.has_begun = true;
                        return Some(named("gateway").json_data(gateway_view(&self.site)));
                    }
                    update = self.updates.recv(), if self.has_begun => update,
                },
            };
            match update {
                Ok(Update::Pack(place)) => {
                    return Some(named("pack").json_data(self.site.packs[place].view()));
                }
                Ok(Update::Event(event)) => return Some(named("event").json_data(&*event)),
                Err(RecvError::Lagged(_)) => {
                    (self.updates, self.owed) = (self.site.subscribe(), 0..self.site.packs.len())
                }
                Err(RecvError::Closed) => return None,
            }
        }
    }
}
