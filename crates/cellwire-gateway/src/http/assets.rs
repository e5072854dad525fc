//! The dashboard's files, which are built into the program.

use super::Problem;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::IntoResponse;

macro_rules! files {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../../web/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &files!["index.html"];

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
