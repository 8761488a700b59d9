//! What a worker is asked and what it answers.
//!
//! A message is a list of parts: JSON first, then binary data. The cache stores replies as they
//! came, and keys them by the digest of their request.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::drivers::kernel::Kernel;
use crate::languages;
use crate::model::device::{Device, Executable};
use crate::plan::Plan;

/// Starts each frame. Drivers print to standard output too, and none prints this.
const MARK: [u8; 8] = *b"\0\x01SBUDG\x02";

/// Identifies this protocol, and all that is planned and measured through it.
pub(crate) const VERSION: &str =
    concat!(env!("CARGO_PKG_VERSION"), "+", env!("SHADER_BUDGET_SOURCES"));

/// What a worker keeps writing to standard error, to learn whether its caller still lives.
pub(super) const HEARTBEAT: u8 = 0;

/// Borrowed when it is sent, and owned when it is received.
#[derive(Serialize, Deserialize)]
pub(crate) enum Message<Project, Compile, Plan> {
    /// Makes this a compiler's worker. The reply is empty.
    Project(Project),
    /// Followed by the text. The reply is a [`languages::Output`], followed by its modules.
    Compile(languages::Language, Compile),
    /// Makes this a driver's worker. The reply is an [`Opened`].
    Open(Open),
    /// Followed by the plan's modules. The reply is an [`Answer`], followed by representations.
    Measure { plan: Plan, representations: bool },
}

pub(crate) type Request<'a> = Message<&'a languages::Project, &'a languages::Request, &'a Plan>;
pub(super) type Received = Message<languages::Project, languages::Request, Plan>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Open {
    /// A device's index, or a part of its name.
    pub device: Option<String>,
    pub validate: bool,
    pub kernel: Option<Kernel>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Opened {
    /// The worker's [`VERSION`]. An emulated one is built apart from its caller.
    pub version: String,
    /// The error says why there is no usable device.
    pub device: Result<Device, String>,
    /// Whether there is any device, even one that gives no statistics.
    pub has_devices: bool,
    /// The libraries that starting Vulkan loaded.
    pub libraries: Vec<PathBuf>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Answer {
    Measured(Vec<Executable>),
    /// What the pipeline needs and the device lacks. The driver was not given the pipeline.
    Unsupported(String),
    /// The Vulkan call that failed, and how.
    Refused(String),
    /// The validation layer's errors.
    Invalid(Vec<String>),
}

pub(crate) fn encode<B: AsRef<[u8]>>(head: &impl Serialize, blobs: &[B]) -> Vec<u8> {
    let json = serde_json::to_vec(head).unwrap_or_default();
    let mut body = Vec::new();
    for part in [&json[..]].into_iter().chain(blobs.iter().map(AsRef::as_ref)) {
        body.extend_from_slice(&(part.len() as u64).to_le_bytes());
        body.extend_from_slice(part);
    }
    body
}

pub(crate) fn decode<T: DeserializeOwned>(mut body: &[u8]) -> Option<(T, Vec<Vec<u8>>)> {
    let mut parts = Vec::new();
    while !body.is_empty() {
        let (length, rest) = body.split_first_chunk()?;
        let (part, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        parts.push(part);
        body = rest;
    }
    let (json, blobs) = parts.split_first()?;
    Some((serde_json::from_slice(json).ok()?, blobs.iter().map(|blob| blob.to_vec()).collect()))
}

impl Answer {
    pub(crate) fn decode(body: &[u8]) -> Option<Self> {
        let (mut answer, blobs) = decode(body)?;
        if let Self::Measured(executables) = &mut answer {
            let mut blobs = blobs.into_iter();
            for representation in
                executables.iter_mut().flat_map(|executable| &mut executable.representations)
            {
                representation.data = blobs.next()?;
            }
        }
        Some(answer)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let executables =
            if let Self::Measured(executables) = self { &executables[..] } else { &[] };
        let all = executables.iter().flat_map(|executable| &executable.representations);
        encode(self, &all.map(|representation| &representation.data).collect::<Vec<_>>())
    }
}

pub(crate) struct Frame {
    pub body: Vec<u8>,
    /// In a reply, the time spent inside the compiler or the driver.
    pub busy: Duration,
}

pub(crate) fn write_frame(to: &mut impl Write, body: &[u8], busy: Duration) -> io::Result<()> {
    let header = [MARK, (busy.as_nanos() as u64).to_le_bytes(), (body.len() as u64).to_le_bytes()];
    to.write_all(&[header.as_flattened(), body].concat())?;
    to.flush()
}

/// Reads the next frame. Whatever comes before it goes to `noise`.
pub(crate) fn read_frame(
    from: &mut impl BufRead,
    mut noise: impl FnMut(&[u8]),
) -> io::Result<Frame> {
    loop {
        let mut skipped = Vec::new();
        from.read_until(MARK[0], &mut skipped)?;
        noise(skipped.strip_suffix(&MARK[..1]).unwrap_or(&skipped));
        if skipped.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut matches = |&byte: &u8| {
            from.fill_buf().is_ok_and(|next| next.first() == Some(&byte)).then(|| from.consume(1))
        };
        if MARK[1..].iter().all(|byte| matches(byte).is_some()) {
            break;
        }
    }
    let mut number = || {
        let mut bytes = [0; 8];
        from.read_exact(&mut bytes).map(|()| u64::from_le_bytes(bytes))
    };
    let (busy, length) = (Duration::from_nanos(number()?), number()?);
    let mut body = Vec::with_capacity(length.min(1 << 24) as usize);
    if io::Read::read_to_end(&mut io::Read::take(from, length), &mut body)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Frame { body, busy })
}

#[test]
fn a_frame_is_found_among_a_drivers_output() {
    let mut stream = b"shim: hello\n\0\0\x01S".to_vec();
    write_frame(&mut stream, b"body", Duration::from_nanos(7)).unwrap();
    let (mut reader, mut noise) = (&stream[..], Vec::new());
    let frame = read_frame(&mut reader, |bytes| noise.extend_from_slice(bytes)).unwrap();
    assert_eq!((&frame.body[..], frame.busy.as_nanos()), (&b"body"[..], 7));
    assert_eq!(noise, b"shim: hello\n");
    assert!(read_frame(&mut reader, |_| {}).is_err());
}
