//! The routes. Other programs depend on every name here, and docs/openapi.json describes them.

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{Path, Query, Request, State};
use axum::handler::Handler;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, MethodRouter, on};
use serde_json::{Value, json};

use super::access::Access;
use super::ask::{Asker, View};
use super::problem::{Problem, json};
use super::server::READ_TIME;
use super::{findings, metrics, subscribers};
use crate::engine::AskError;

const OPENAPI: &str = include_str!("../../../docs/openapi.json");
const LONGEST_BODY: usize = 64 << 10;

type Answer = Result<Response, Problem>;
type Route = (MethodFilter, &'static str, MethodRouter<Asker>);

fn routes() -> [Route; 6] {
    fn route<T: 'static>(method: MethodFilter, path: &'static str, handler: impl Handler<T, Asker>) -> Route {
        (method, path, on(method, handler))
    }
    [
        route(MethodFilter::GET, "/healthz", health),
        route(MethodFilter::GET, "/metrics", metrics),
        route(MethodFilter::GET, "/openapi.json", async || json(OPENAPI)),
        route(MethodFilter::GET, "/v1/findings", findings),
        route(MethodFilter::GET, "/v1/subscribers/{id}", subscriber),
        route(MethodFilter::POST, "/v1/decide/{engine}", decide),
    ]
}

pub fn router(asker: Asker, access: Access) -> Router {
    let wrong_method = async |method: Method| Problem::new(StatusCode::METHOD_NOT_ALLOWED, format!("no {method} here"));
    (routes().into_iter().fold(Router::new(), |router, (_, path, handler)| router.route(path, handler)))
        .fallback(async || Problem::not_found("no such route; /openapi.json lists them"))
        .method_not_allowed_fallback(wrong_method)
        .layer(middleware::from_fn_with_state(access, guard))
        .with_state(asker)
}

async fn guard(State(access): State<Access>, request: Request, next: Next) -> Response {
    let mut response = match access.check(request.headers()) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

async fn health(State(asker): State<Asker>) -> Answer {
    asker.ask(|_| ()).await.map(|()| json(json!({"status": "ok"})))
}

async fn metrics(State(asker): State<Asker>) -> Answer {
    let text = metrics::encode(asker.ask(metrics::gather).await?);
    let text = text.map_err(|_| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "cannot encode the metrics"))?;
    Ok(([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response())
}

async fn findings(State(asker): State<Asker>, query: Result<Query<findings::Query>, QueryRejection>) -> Answer {
    let Query(query) = query.map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
    asker.ask(move |view| view.findings.page(&query, view.pseudonyms)).await?.map(json)
}

async fn subscriber(State(asker): State<Asker>, id: Result<Path<String>, PathRejection>) -> Answer {
    let id = segment(id)?;
    asker.ask(move |view| subscribers::record(&id, view)).await?.map(json)
}

async fn decide(State(asker): State<Asker>, engine: Result<Path<String>, PathRejection>, body: Body) -> Answer {
    let (engine, facts) = (segment(engine)?, read_json(body).await?);
    asker.ask(move |view| decision(&engine, facts, view)).await?.map(json)
}

fn decision(engine: &str, mut facts: Value, view: &View<'_>) -> Result<Value, Problem> {
    if let Some(imsi) = facts["imsi"].as_str().and_then(|pseudonym| view.pseudonyms.imsi_behind(pseudonym)) {
        facts["imsi"] = imsi.to_string().into();
    }
    match view.state.engines.ask(engine, facts, view.state.sessions) {
        Ok(decision) => Ok(view.pseudonyms.json(decision)),
        Err(AskError::UnknownEngine) => Err(Problem::not_found("no such engine decides; /openapi.json lists them")),
        Err(AskError::BadFacts(fault)) => Err(Problem::bad_request(view.pseudonyms.text(&fault))),
    }
}

fn segment(path: Result<Path<String>, PathRejection>) -> Result<String, Problem> {
    path.map(|Path(segment)| segment).map_err(|rejection| Problem::bad_request(rejection.body_text()))
}

async fn read_json(body: Body) -> Result<Value, Problem> {
    let bytes = tokio::time::timeout(READ_TIME, to_bytes(body, LONGEST_BODY))
        .await
        .map_err(|_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body took too long"))?
        .map_err(|_| Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "the body is over 64 KiB, or was cut short"))?;
    serde_json::from_slice(&bytes).map_err(|error| Problem::bad_request(format!("the body is not JSON: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_description_has_every_route_and_no_other() {
        let description: Value = serde_json::from_str(OPENAPI).unwrap();
        let mut described = Vec::new();
        for (path, operations) in description["paths"].as_object().unwrap() {
            for method in operations.as_object().unwrap().keys() {
                let method: Method = method.to_uppercase().parse().unwrap();
                described.push((MethodFilter::try_from(method).unwrap(), path.as_str()));
            }
        }
        assert_eq!(described, routes().map(|(method, path, _)| (method, path)));
    }
}
