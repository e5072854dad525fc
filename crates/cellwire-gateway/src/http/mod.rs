//! The dashboard and the API.

mod assets;
mod commands;
mod guard;
mod history;
mod live;
mod openapi;
mod server;

pub(crate) use openapi::reading_schema;
pub(crate) use server::serve;

use crate::site::Site;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router, middleware};
use serde::Serialize;
use std::sync::Arc;
use utoipa::{OpenApi, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

type Shared = axum::extract::State<Arc<Site>>;

/// Why a request failed.
#[derive(Serialize, ToSchema)]
struct Problem {
    #[serde(skip)]
    status: StatusCode,
    /// The cause and the next step, in plain words.
    error: String,
}

impl Problem {
    fn new(status: StatusCode, error: impl ToString) -> Self {
        Self { status, error: error.to_string() }
    }

    fn bad_request(error: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    fn unavailable(error: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let challenge = (self.status == StatusCode::UNAUTHORIZED)
            .then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.status, challenge, Json(self)).into_response()
    }
}

fn place_of(site: &Site, id: &str) -> Result<usize, Problem> {
    site.place_of(id).ok_or(Problem::new(
        StatusCode::NOT_FOUND,
        "there is no such pack; /api/v1/packs lists them",
    ))
}

fn router(site: &Arc<Site>) -> Router {
    let (reading, mut document) = OpenApiRouter::with_openapi(openapi::Api::openapi())
        .routes(routes!(live::gateway))
        .routes(routes!(live::packs))
        .routes(routes!(live::pack))
        .routes(routes!(live::banks))
        .routes(routes!(live::events))
        .routes(routes!(live::metrics))
        .routes(routes!(history::points))
        .routes(routes!(history::csv))
        .routes(routes!(history::log))
        .split_for_parts();
    // A command checks the token itself, so that it can log a refusal.
    let (open, rest) = OpenApiRouter::new()
        .routes(routes!(commands::command))
        .routes(routes!(commands::accept))
        .routes(routes!(live::health))
        .split_for_parts();
    document.merge(rest);
    reading
        .route("/api/v1/openapi.json", get(async move || Json(document)))
        .route_layer(middleware::from_fn_with_state(site.clone(), guard::check_may_read))
        .merge(open)
        .fallback(assets::serve)
        .layer(middleware::from_fn_with_state(site.clone(), guard::check_origin))
        .with_state(site.clone())
}
