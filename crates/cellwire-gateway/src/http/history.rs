//! The past: charts, CSV and the log.

use super::{Problem, Shared, place_of};
use crate::event::Event;
use crate::export::{Export, Pages, Resolution, SUFFIXES};
use crate::store::{EventFilter, Point};
use crate::time::{self, Millis, parse_time};
use axum::Json;
use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::stream::try_unfold;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize};
use serde_json::Number;
use utoipa::{IntoParams, ToSchema};

const HOUR: Millis = 3_600_000;
const LONGEST_RANGE_DAYS: i64 = 3660;
const MOST_POINTS: u32 = 5000;
const MOST_EVENTS: u32 = 1000;

type Parsed<T> = Result<Query<T>, QueryRejection>;

fn parsed<T>(query: Parsed<T>) -> Result<T, Problem> {
    query.map(|Query(query)| query).map_err(|it| Problem::bad_request(it.body_text()))
}

fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.is_empty())
}

fn times(from: &Option<String>, to: &Option<String>) -> Result<[Option<Millis>; 2], Problem> {
    let time = |name, text| {
        given(text)
            .map(parse_time)
            .transpose()
            .map_err(|it| Problem::bad_request(format!("{name}: {it}")))
    };
    match [time("from", from)?, time("to", to)?] {
        [Some(from), Some(to)] if from > to => Err(Problem::bad_request("from is after to")),
        times => Ok(times),
    }
}

fn count(name: &str, text: &Option<String>, usual: u32, most: u32) -> Result<u32, Problem> {
    let count = given(text)
        .map_or(Some(usual), |text| text.parse().ok())
        .filter(|it| (1..=most).contains(it));
    count.ok_or_else(|| Problem::bad_request(format!("{name} must be from 1 to {most}")))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ChartQuery {
    /// RFC 3339, a date, Unix seconds, or so long ago as in `-6h`. The default is an hour before `to`.
    from: Option<String>,
    /// The same. The default is the newest reading, or now if there is a `from`. At most 3,660 days
    /// after `from`.
    to: Option<String>,
    /// At most so many points: 1 to 5,000, and 500 by default.
    #[param(value_type = Option<u32>)]
    points: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct History {
    from: String,
    to: String,
    /// The values are not of a real battery.
    simulated: bool,
    /// Stretches without a reading have no point.
    #[schema(schema_with = super::openapi::points_schema)]
    points: Vec<Point>,
}

impl Serialize for Point {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (summary, mut map) = (&self.summary, serializer.serialize_map(None)?);
        map.serialize_entry("time", &time::text(summary.first.midpoint(summary.last)))?;
        map.serialize_entry("readings", &summary.readings)?;
        if self.follows_gap {
            map.serialize_entry("follows_gap", &true)?;
        }
        for (key, values) in summary.measures() {
            for (suffix, value) in SUFFIXES.into_iter().zip(values.into_iter().flatten()) {
                map.serialize_entry(&format_args!("{key}{suffix}"), &value)?;
            }
        }
        for (key, value) in summary.extras() {
            // Read from its text, a whole number stays one.
            if let Some(Ok(number)) = value.map(|value| value.to_string().parse::<Number>()) {
                map.serialize_entry(key, &number)?;
            }
        }
        let cells: Vec<_> = summary.cells().map(|values| values.map(|[_, mean, _]| mean)).collect();
        if !cells.is_empty() {
            map.serialize_entry("cells_v", &cells)?;
        }
        map.end()
    }
}

/// A pack's history, as points for a chart.
#[utoipa::path(get, path = "/api/v1/packs/{id}/history", params(("id" = String, Path), ChartQuery), responses(
    (status = OK, description = "The points, oldest first", body = History),
    (status = BAD_REQUEST, description = "A parameter is wrong", body = Problem),
    (status = NOT_FOUND, description = "There is no such pack", body = Problem),
))]
pub(super) async fn points(
    State(site): Shared,
    Path(id): Path<String>,
    query: Parsed<ChartQuery>,
) -> Result<Json<History>, Problem> {
    let (place, query) = (place_of(&site, &id)?, parsed(query)?);
    let ([from, to], count) =
        (times(&query.from, &query.to)?, count("points", &query.points, 500, MOST_POINTS)?);
    let to = to.or(from.map(|from| time::now().max(from))).or(site.packs[place].live().last_seen);
    if from.zip(to).is_some_and(|(from, to)| to - from > LONGEST_RANGE_DAYS * 24 * HOUR) {
        return Err(Problem::bad_request(format!(
            "the range may be at most {LONGEST_RANGE_DAYS} days"
        )));
    }
    let simulated = site.packs[place].view().simulated;
    let history = site.store.ask(move |database| {
        let to = to.or(database.newest(&id)?).unwrap_or_else(time::now);
        let from = from.unwrap_or(to - HOUR);
        Ok(History {
            from: time::text(from),
            to: time::text(to),
            simulated,
            points: database.points(&id, from..=to, count)?,
        })
    });
    history.await.map(Json).map_err(Problem::unavailable)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct CsvQuery {
    /// As for the chart. The default is the oldest that is kept.
    from: Option<String>,
    to: Option<String>,
    #[param(inline)]
    resolution: Option<Resolution>,
    /// Adds the columns `soh_pct`, `full_ah`, `cycles`, `cell_min_number` and `cell_max_number`, or
    /// for events `alarm`.
    extended: Option<bool>,
}

/// A pack's history as CSV, of any length.
#[utoipa::path(get, path = "/api/v1/packs/{id}/history.csv", params(("id" = String, Path), CsvQuery), responses(
    (status = OK, description = "The rows, oldest first", content_type = "text/csv", body = String),
    (status = BAD_REQUEST, description = "A parameter is wrong", body = Problem),
    (status = NOT_FOUND, description = "There is no such pack", body = Problem),
))]
pub(super) async fn csv(
    State(site): Shared,
    Path(id): Path<String>,
    query: Parsed<CsvQuery>,
) -> Result<impl IntoResponse, Problem> {
    place_of(&site, &id)?;
    let query = parsed(query)?;
    let ([from, to], name) =
        (times(&query.from, &query.to)?, format!("attachment; filename=\"{id}.csv\""));
    let pages = Pages::new(Export {
        packs: vec![id],
        from,
        to,
        resolution: query.resolution.unwrap_or_default(),
        extended: query.extended.unwrap_or_default(),
    });
    let body = try_unfold((site, pages), move |(site, mut pages)| async move {
        let (page, pages) =
            site.store.ask(move |database| Ok((pages.next(database)?, pages))).await?;
        Ok::<_, String>(page.map(|page| (page, (site, pages))))
    });
    Ok((
        [
            (header::CONTENT_TYPE, "text/csv; charset=utf-8".into()),
            (header::CONTENT_DISPOSITION, name),
        ],
        Body::from_stream(body),
    ))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct LogQuery {
    /// Only this pack's events.
    pack: Option<String>,
    /// As for the chart.
    from: Option<String>,
    to: Option<String>,
    /// At most so many: 1 to 1,000, and 100 by default.
    #[param(value_type = Option<u32>)]
    limit: Option<String>,
    /// Only events of these kinds, with commas between them.
    kind: Option<String>,
    /// No events of these kinds.
    not_kind: Option<String>,
    /// Leaves out so many of the newest that fit, to reach older ones.
    #[param(value_type = Option<u32>)]
    offset: Option<String>,
}

/// Alarms, outages, commands and the gateway's own troubles.
#[utoipa::path(get, path = "/api/v1/log", params(LogQuery), responses(
    (status = OK, description = "The events, newest first", body = [Event]),
    (status = BAD_REQUEST, description = "A parameter is wrong", body = Problem),
))]
pub(super) async fn log(
    State(site): Shared,
    query: Parsed<LogQuery>,
) -> Result<Json<Vec<Event>>, Problem> {
    let query = parsed(query)?;
    let ([from, to], limit) =
        (times(&query.from, &query.to)?, count("limit", &query.limit, 100, MOST_EVENTS)?);
    let times = from.unwrap_or(Millis::MIN)..=to.unwrap_or(Millis::MAX);
    let filter = EventFilter { pack: given(&query.pack).map(Into::into), times, limit };
    let offset = given(&query.offset).map_or(Ok(0), str::parse);
    let offset =
        offset.map_err(|_| Problem::bad_request("offset must be a whole number from 0"))?;
    let is_wanted = move |kind: &str| {
        let is_listed = |kinds: &str| kinds.split(',').any(|listed| listed.trim() == kind);
        given(&query.kind).is_none_or(is_listed) && !given(&query.not_kind).is_some_and(is_listed)
    };
    site.store
        .ask(move |database| database.events_of_kinds(&filter, is_wanted, offset))
        .await
        .map(Json)
        .map_err(Problem::unavailable)
}
