//! What a worker is asked and what it answers.
//!
//! The cache stores replies as they came, and keys them by the digest of their request.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::time::Duration;

use crate::drivers::kernel::Kernel;
use crate::encoding::wire::{self, wire};
use crate::languages;
use crate::model::device::{Device, Executable};
use crate::plan::Plan;

/// Starts each frame. Drivers print to standard output too, and none prints this.
const MARK: [u8; 8] = *b"\0\x01SBUDG\x02";

/// Identifies this protocol, and all that is planned and measured through it.
pub const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("SHADER_BUDGET_SOURCES"));

/// Set in a worker's environment.
pub const VARIABLE: &str = "SHADER_BUDGET_WORKER";

/// Whether compilers can run in a worker. Only on Linux can one be sure that glslang's static
/// constructors have run; elsewhere they run in the caller.
pub const HOSTS_COMPILERS: bool = cfg!(target_os = "linux");

/// What a worker keeps writing to standard error, to learn whether its caller still lives.
pub const HEARTBEAT: u8 = 0;

/// Borrowed when it is sent, and owned when it is received.
pub enum Message<Project, Compile, Text, Plan> {
    /// Makes this a compiler's worker. The reply is empty.
    Project(Project),
    /// The reply is a [`languages::Output`].
    Compile(languages::Language, Compile, Text),
    /// Makes this a driver's worker. The reply is an [`Opened`].
    Open(Open),
    /// The reply is an [`Answer`].
    Measure { plan: Plan, representations: bool },
}

wire!(enum Message<A, B, C, D> {
    Project(project), Compile(language, request, text), Open(open), Measure { plan, representations }
});

pub type Request<'a> = Message<&'a languages::Project, &'a languages::Request, &'a str, &'a Plan>;
pub type Received = Message<languages::Project, languages::Request, String, Plan>;

impl Request<'_> {
    pub fn to_bytes(&self) -> Vec<u8> {
        wire::to_bytes(self)
    }
}

#[derive(Clone, Debug)]
pub struct Open {
    /// A device's index, or a part of its name.
    pub device: Option<String>,
    pub validate: bool,
    pub kernel: Option<Kernel>,
}

wire!(Open { device, validate, kernel });

#[derive(Clone, Debug)]
pub struct Opened {
    /// The worker's [`VERSION`]. An emulated one is built apart from its caller, so this stays first.
    pub version: String,
    /// The error says why there is no usable device.
    pub device: Result<Device, String>,
    /// Whether there is any device, even one that gives no statistics.
    pub has_devices: bool,
    /// The libraries that starting Vulkan loaded.
    pub libraries: Vec<PathBuf>,
}

wire!(Opened { version, device, has_devices, libraries });

#[derive(Clone, Debug)]
pub enum Answer {
    Measured(Vec<Executable>),
    /// What the pipeline needs and the device lacks. The driver was not given the pipeline.
    Unsupported(String),
    /// The Vulkan call that failed, and how.
    Refused(String),
    /// The validation layer's errors.
    Invalid(Vec<String>),
}

wire!(
    enum Answer {
        Measured(inner),
        Unsupported(inner),
        Refused(inner),
        Invalid(inner),
    }
);

pub struct Frame {
    pub body: Vec<u8>,
    /// In a reply, the time spent inside the compiler or the driver.
    pub busy: Duration,
}

pub fn write_frame(to: &mut impl Write, body: &[u8], busy: Duration) -> io::Result<()> {
    let header = [MARK, (busy.as_nanos() as u64).to_le_bytes(), (body.len() as u64).to_le_bytes()];
    to.write_all(&[header.as_flattened(), body].concat())?;
    to.flush()
}

/// Reads the next frame. Whatever comes before it goes to `noise`.
pub fn read_frame(from: &mut impl BufRead, mut noise: impl FnMut(&[u8])) -> io::Result<Frame> {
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
