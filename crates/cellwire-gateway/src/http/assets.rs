//! The dashboard's files, which are built into the program.

use super::Problem;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::IntoResponse;

macro_rules! files {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../../web/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &files![
    "css/base.css",
    "css/chart.css",
    "css/overview.css",
    "css/pack.css",
    "css/parts.css",
    "css/shell.css",
    "icon.svg",
    "index.html",
    "js/api.js",
    "js/chart/chart.js",
    "js/chart/cursor.js",
    "js/chart/scales.js",
    "js/dom.js",
    "js/format.js",
    "js/frame.js",
    "js/history.js",
    "js/icons.js",
    "js/live.js",
    "js/main.js",
    "js/token.js",
    "js/views/cards.js",
    "js/views/cells.js",
    "js/views/command.js",
    "js/views/controls.js",
    "js/views/details.js",
    "js/views/log.js",
    "js/views/overview.js",
    "js/views/pack.js",
    "js/views/parts.js",
    "js/views/past.js",
    "js/views/replacement.js",
    "js/views/shell.js",
    "js/views/status.js",
    "js/views/table.js",
    "js/views/token-field.js",
];

pub(super) async fn serve(method: Method, uri: Uri) -> Result<impl IntoResponse, Problem> {
    let wanted = Some(uri.path().trim_start_matches('/'))
        .filter(|it| !it.is_empty())
        .unwrap_or("index.html");
    let file = FILES
        .iter()
        .find(|(name, _)| *name == wanted && matches!(method, Method::GET | Method::HEAD));
    let (name, content) = file.ok_or(Problem::new(
        StatusCode::NOT_FOUND,
        "there is no such route; /api/v1/openapi.json lists them",
    ))?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/html; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, kind)], *content))
}
