//! Fetches the files of one mirror, from a folder or over HTTP.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use indicatif::ProgressBar;
use shader_budget_core::model::finding::Finding;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy, ProxyProtocol};

use super::machine::AptOptions;
use super::problem::problem;

const ATTEMPTS: u32 = 4;
const MAX_REDIRECTS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(60);

/// What a signed list says of a file.
#[derive(Clone, Debug)]
pub(super) struct Listed {
    pub path: String,
    pub bytes: u64,
    pub sha256: String,
}

pub(super) fn sha256(digest: ring::digest::Digest) -> String {
    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(super) struct Mirror {
    address: String,
    agent: Agent,
}

enum Failure {
    Absent,
    /// Asking again may help.
    Passing(String),
    Lasting(String),
}

impl Mirror {
    pub(super) fn new(address: &str, apt: &AptOptions) -> Result<Self, Finding> {
        let scheme = address.split_once(":/").map(|(scheme, _)| scheme);
        let scheme =
            scheme.filter(|scheme| ["http", "https", "file"].contains(scheme)).ok_or_else(
                || problem(format!("--mirror takes a URL of http, https or file, not `{address}`")),
            )?;
        #[allow(
            deprecated,
            reason = "the other provider is a long build of C, and nothing here is secret"
        )]
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(proxy(scheme, apt)?)
            .timeout_connect(Some(PATIENCE))
            .timeout_per_read(Some(PATIENCE));
        Ok(Self { address: address.trim_end_matches('/').into(), agent: config.build().into() })
    }

    /// The address of a file, without a password.
    pub(super) fn name(&self, path: &str) -> String {
        match self.address.split_once("://").zip(self.address.rsplit_once('@')) {
            Some(((scheme, _), (_, rest))) if scheme != "file" => {
                format!("{scheme}://{rest}/{path}")
            }
            _ => format!("{}/{path}", self.address),
        }
    }

    /// A file that no list vouches for. Nothing if the mirror lacks it.
    pub(super) fn unlisted(&self, path: &str, limit: u64) -> Result<Option<Vec<u8>>, Finding> {
        self.retry(path, || self.read(path, limit, &ProgressBar::hidden()))
    }

    /// `path` is where to look for the file, which must be exactly as `listed`.
    pub(super) fn verified(
        &self,
        path: &str,
        listed: &Listed,
        progress: &ProgressBar,
    ) -> Result<Option<Vec<u8>>, Finding> {
        self.retry(path, || {
            let bytes = self.read(path, listed.bytes, progress)?;
            if (bytes.len() as u64) < listed.bytes {
                progress.dec(bytes.len() as u64);
                let why = format!("it is cut short, at {} of {} bytes", bytes.len(), listed.bytes);
                return Err(Failure::Passing(why));
            }
            if sha256(ring::digest::digest(&ring::digest::SHA256, &bytes)) != listed.sha256 {
                return Err(Failure::Lasting(
                    "its SHA-256 is not the one that Debian signed".into(),
                ));
            }
            Ok(bytes)
        })
    }

    fn retry(
        &self,
        path: &str,
        attempt: impl Fn() -> Result<Vec<u8>, Failure>,
    ) -> Result<Option<Vec<u8>>, Finding> {
        let mut tries = 1;
        loop {
            match attempt() {
                Ok(bytes) => return Ok(Some(bytes)),
                Err(Failure::Absent) => return Ok(None),
                Err(Failure::Passing(_))
                    if tries < ATTEMPTS && !self.address.starts_with("file") =>
                {
                    std::thread::sleep(Duration::from_millis(250 << tries));
                    tries += 1;
                }
                Err(Failure::Passing(why) | Failure::Lasting(why)) => {
                    return Err(problem(format!("cannot fetch {}: {why}", self.name(path))));
                }
            }
        }
    }

    fn read(&self, path: &str, limit: u64, progress: &ProgressBar) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::new();
        let mut source = progress.wrap_read(self.open(path)?.take(limit.saturating_add(1)));
        if let Err(error) = source.read_to_end(&mut bytes) {
            progress.dec(bytes.len() as u64);
            return Err(Failure::Passing(format!("it is cut short: {error}")));
        }
        if bytes.len() as u64 > limit {
            return Err(Failure::Lasting(format!("it is longer than {limit} bytes")));
        }
        Ok(bytes)
    }

    fn open(&self, path: &str) -> Result<Box<dyn Read>, Failure> {
        if let Some(folder) = self.address.strip_prefix("file:") {
            return match File::open(format!("{folder}/{path}")) {
                Ok(file) => Ok(Box::new(file)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Failure::Absent),
                Err(error) => Err(Failure::Lasting(error.to_string())),
            };
        }
        // Some servers take a plus for a space.
        match self.get(format!("{}/{}", self.address, path.replace('+', "%2B"))) {
            Ok(body) => Ok(body),
            Err(ureq::Error::StatusCode(404 | 410)) => Err(Failure::Absent),
            Err(ureq::Error::StatusCode(code @ (400..408 | 411..429))) => {
                Err(Failure::Lasting(format!("the server answers {code}")))
            }
            Err(error) => Err(Failure::Passing(error.to_string())),
        }
    }

    /// ureq asks every proxy for a tunnel, which most grant only for HTTPS. So for plain HTTP the
    /// request is written here, in version 1.0, whose reply is simply all that follows its head.
    fn get(&self, mut address: String) -> Result<Box<dyn Read>, ureq::Error> {
        for _ in 0..MAX_REDIRECTS {
            let uri: Uri = address.parse().map_err(|_| ureq::Error::BadUri(self.name("")))?;
            let forwards = |proxy: &&Proxy| {
                uri.scheme_str() == Some("http")
                    && proxy.protocol() == ProxyProtocol::Http
                    && !proxy.is_no_proxy(&uri)
            };
            let Some(proxy) = self.agent.config().proxy().filter(forwards) else {
                return Ok(Box::new(self.agent.get(uri).call()?.into_body().into_reader()));
            };
            let mut request =
                format!("GET {uri} HTTP/1.0\r\nHost: {}\r\n", uri.host().unwrap_or_default());
            if let Some(name) = proxy.username() {
                let secret =
                    BASE64_STANDARD.encode([name, proxy.password().unwrap_or_default()].join(":"));
                request += &format!("Proxy-Authorization: Basic {secret}\r\n");
            }
            let mut stream = TcpStream::connect(format!("{}:{}", proxy.host(), proxy.port()))?;
            stream.set_read_timeout(Some(PATIENCE))?;
            stream.write_all(format!("{request}\r\n").as_bytes())?;
            let mut reply = BufReader::new(stream);
            let lines = reply.by_ref().take(1 << 16).lines().map_while(Result::ok);
            let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let status = head.first().and_then(|line| line.split(' ').nth(1)?.parse().ok());
            let mut fields = head.iter().filter_map(|line| line.split_once(':'));
            match (status, fields.find(|(name, _)| name.eq_ignore_ascii_case("location"))) {
                (Some(200), _) => return Ok(Box::new(reply)),
                (Some(300..400), Some((_, next))) => address = next.trim().into(),
                (Some(status), _) => return Err(ureq::Error::StatusCode(status)),
                (None, _) => return Err(ureq::Error::ConnectionFailed),
            }
        }
        Err(ureq::Error::TooManyRedirects)
    }
}

/// The proxy for this scheme: apt's, or that of the usual variables.
fn proxy(scheme: &str, apt: &AptOptions) -> Result<Option<Proxy>, Finding> {
    let variable = |name: &str| {
        let set = |name: String| std::env::var(name).ok().filter(|value| !value.is_empty());
        set(name.into()).or_else(|| set(name.to_uppercase()))
    };
    let named = apt.proxy(scheme).or_else(|| variable(&format!("{scheme}_proxy")));
    let Some(address) = named.or_else(|| variable("all_proxy")).filter(|_| scheme != "file") else {
        return Ok(None);
    };
    let wrong = |error| problem(format!("the proxy for {scheme} cannot be used: {error}"));
    let plain = Proxy::new(&address).map_err(wrong)?;
    let mut proxy = Proxy::builder(plain.protocol()).host(plain.host()).port(plain.port());
    if let Some(name) = plain.username() {
        proxy = proxy.username(name).password(plain.password().unwrap_or_default());
    }
    for exception in variable("no_proxy").unwrap_or_default().split(',') {
        proxy = proxy.no_proxy(exception.trim());
    }
    proxy.build().map(Some).map_err(wrong)
}
