//! The configuration file as it is written. A key that is not here is an error.

use serde::Deserialize;
use toml::Spanned;

pub type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    /// Checked before all else.
    #[serde(rename = "format")]
    pub _format: Option<u32>,
    pub name: Option<Text>,
    pub data: Option<Text>,
    #[serde(default)]
    pub http: Http,
    #[serde(default)]
    pub history: History,
    pub mqtt: Option<Mqtt>,
    #[serde(default)]
    pub pack: Vec<Pack>,
    #[serde(default)]
    pub bank: Vec<Bank>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Http {
    pub listen: Option<Text>,
    pub token: Option<Text>,
    pub token_file: Option<Text>,
    pub token_env: Option<Text>,
    pub public_read: Option<bool>,
    #[serde(default)]
    pub allowed_hosts: Vec<Text>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct History {
    pub reading_days: Option<Spanned<i64>>,
    pub minute_days: Option<Spanned<i64>>,
    pub max_size_mb: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mqtt {
    pub url: Text,
    pub username: Option<String>,
    pub password: Option<Text>,
    pub password_file: Option<Text>,
    pub password_env: Option<Text>,
    pub ca_file: Option<Text>,
    pub prefix: Option<Text>,
    pub discovery: Option<bool>,
    pub discovery_prefix: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pack {
    pub id: Text,
    pub name: Option<String>,
    pub link: Text,
    pub protocol: Option<Text>,
    pub address: Option<Spanned<i64>>,
    pub baud: Option<Spanned<i64>>,
    pub interval: Option<Spanned<toml::Value>>,
    pub timeout: Option<Spanned<toml::Value>>,
    #[serde(default)]
    pub allow_control: bool,
    #[serde(default)]
    pub listen_only: bool,
    #[serde(default)]
    pub invert_current: bool,
    pub capacity_ah: Option<Spanned<f64>>,
    pub password: Option<Text>,
    pub password_file: Option<Text>,
    pub password_env: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bank {
    pub id: Text,
    pub name: Option<String>,
    pub packs: Spanned<Vec<Text>>,
}
