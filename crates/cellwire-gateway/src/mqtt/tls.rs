//! TLS to the broker. Its certificate and its name are always checked.

use crate::config::MqttConfig;
use rumqttc::tokio_rustls::{TlsConnector, client::TlsStream};
use rustls::pki_types::{CertificateDer, ServerName, pem::PemObject};
use rustls::{ClientConfig, RootCertStore};
use std::sync::Arc;
use tokio::net::TcpStream;

pub(super) async fn secure(
    socket: TcpStream,
    host: &str,
    config: &MqttConfig,
) -> Result<TlsStream<TcpStream>, String> {
    #[allow(deprecated, reason = "it lacks post-quantum key exchange, but builds with cc alone")]
    let provider = rustls::crypto::ring::default_provider();
    let client = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .map_err(|it| it.to_string())?
        .with_root_certificates(roots(config).await?)
        .with_no_client_auth();
    let name = ServerName::try_from(host.to_owned()).map_err(|it| it.to_string())?;
    TlsConnector::from(Arc::new(client)).connect(name, socket).await.map_err(|error| {
        match error.get_ref().and_then(|it| it.downcast_ref()) {
            Some(rustls::Error::InvalidCertificate(_)) => format!(
                "{error}. Its certificate must name {host}, and ca_file the authority that signed it"
            ),
            _ => format!("TLS failed: {error}. Check that this port speaks TLS"),
        }
    })
}

async fn roots(config: &MqttConfig) -> Result<RootCertStore, String> {
    let certificates = match &config.ca {
        Some(pem) => CertificateDer::pem_slice_iter(pem).flatten().collect(),
        None => tokio::task::spawn_blocking(|| rustls_native_certs::load_native_certs().certs)
            .await
            .unwrap_or_default(),
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    match (roots.is_empty(), &config.ca) {
        (false, _) => Ok(roots),
        (true, Some(_)) => Err("ca_file holds no certificate in PEM".into()),
        (true, None) => Err("this computer trusts no certificates; set ca_file".into()),
    }
}
