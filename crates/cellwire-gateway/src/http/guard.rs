//! Who may ask: the token, and the names under which a browser may know the gateway.

use super::{Problem, Shared};
use crate::config::{Config, host_name};
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use std::net::IpAddr;
use subtle::ConstantTimeEq;

const RESPONSE_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

/// A page from elsewhere can make a browser call the gateway, or have its own name lead here.
pub(super) async fn check_origin(State(site): Shared, request: Request, next: Next) -> Response {
    let mut response = match foreignness(&site.config, request.headers()) {
        Some(reason) => Problem::new(StatusCode::FORBIDDEN, reason).into_response(),
        None => next.run(request).await,
    };
    response
        .headers_mut()
        .extend(RESPONSE_HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn foreignness(config: &Config, headers: &HeaderMap) -> Option<&'static str> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let host = text(header::HOST).and_then(|host| host.parse::<Authority>().ok());
    let Some(host) = host.filter(|host| is_own_name(config, host.host())) else {
        return Some(
            "the gateway is not known by this host name; add it to allowed_hosts under [http]",
        );
    };
    let origin = text(header::ORIGIN)?
        .split_once("://")
        .and_then(|(_, rest)| rest.parse::<Authority>().ok());
    let is_own = origin
        .is_some_and(|it| it == host || config.allowed_hosts.contains(&it.host().to_lowercase()));
    (!is_own).then_some("requests from another site's pages are refused")
}

/// No other site can have an IP address as its name and still lead here.
fn is_own_name(config: &Config, host: &str) -> bool {
    let (name, is_local) =
        (host.trim_end_matches('.').to_lowercase(), config.listen.ip().is_loopback());
    match name.trim_matches(['[', ']']).parse::<IpAddr>() {
        _ if name == "localhost" || config.allowed_hosts.contains(&name) => true,
        Ok(address) => address.is_loopback() || !is_local,
        Err(_) => {
            !is_local
                && name.strip_suffix(".local").unwrap_or(&name).eq_ignore_ascii_case(&host_name())
        }
    }
}

pub(super) async fn check_may_read(
    State(site): Shared,
    request: Request,
    next: Next,
) -> Result<Response, Problem> {
    if !site.config.is_public() {
        check_token(&site.config, request.headers())?;
    }
    Ok(next.run(request).await)
}

pub(super) fn check_token(config: &Config, headers: &HeaderMap) -> Result<(), Problem> {
    let missing = "the gateway has no token, and so takes no commands; set token_file under [http]";
    let token = config.token.as_ref().ok_or(Problem::new(StatusCode::FORBIDDEN, missing))?;
    let given =
        headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    match given {
        Some((scheme, given))
            if scheme.eq_ignore_ascii_case("bearer")
                && bool::from(given.trim().as_bytes().ct_eq(token.0.as_bytes())) =>
        {
            Ok(())
        }
        _ => Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "send the gateway's token as `Authorization: Bearer TOKEN`",
        )),
    }
}
