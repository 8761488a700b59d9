//! The bytes of a Fossilize archive: a header, and then records that each stand alone.
//!
//! The capture layer is built from this file too, so it uses nothing but `std`.

/// The last byte is the version.
pub const HEADER: [u8; 16] = *b"\x81FOSSILIZEDB\0\0\0\x06";
pub const VERSION: u8 = HEADER[15];
/// A record starts with its tag and its hash in hexadecimal, and four numbers.
pub const HEAD_BYTES: usize = 56;

/// What a record holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tag {
    Application = 0,
    Sampler = 1,
    SetLayout = 2,
    PipelineLayout = 3,
    Module = 4,
    RenderPass = 5,
    Graphics = 6,
    Compute = 7,
    /// Says which application made an object.
    Link = 8,
    RayTracing = 9,
    /// An object's debug name. This tag and the next are ours, and Fossilize steps over them.
    Label = 0x5342_0001,
    /// A shader of `VK_EXT_shader_object`, which has no pipeline to replay.
    ShaderObject = 0x5342_0002,
}

/// Names a record.
pub type Key = (Tag, u64);

/// How a record's payload is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Raw = 1,
    Zlib = 2,
}

/// A whole record. `stored` stands for a payload of `raw_bytes`.
pub fn record((tag, hash): Key, storage: Storage, stored: &[u8], raw_bytes: usize) -> Vec<u8> {
    let mut record = format!("{:024x}{hash:016x}", tag as u32).into_bytes();
    for number in [stored.len() as u32, storage as u32, crc(stored), raw_bytes as u32] {
        record.extend_from_slice(&number.to_le_bytes());
    }
    record.extend_from_slice(stored);
    record
}

/// zlib's CRC-32, eight bytes at a step.
pub fn crc(bytes: &[u8]) -> u32 {
    static TABLES: [[u32; 256]; 8] = {
        let mut tables = [[0; 256]; 8];
        let mut byte = 0;
        while byte < 256 {
            let (mut value, mut bit) = (byte as u32, 0);
            while bit < 64 {
                value = (value >> 1) ^ ((value & 1) * 0xEDB8_8320);
                tables[bit / 8][byte] = value;
                bit += 1;
            }
            byte += 1;
        }
        tables
    };
    let (steps, rest) = bytes.as_chunks::<8>();
    let mut crc = u32::MAX;
    for step in steps {
        let [a, b, c, d, e, f, g, h] = (u64::from_le_bytes(*step) ^ crc as u64).to_le_bytes();
        crc = TABLES[7][a as usize] ^ TABLES[6][b as usize] ^ TABLES[5][c as usize];
        crc ^= TABLES[4][d as usize] ^ TABLES[3][e as usize] ^ TABLES[2][f as usize];
        crc ^= TABLES[1][g as usize] ^ TABLES[0][h as usize];
    }
    !rest.iter().fold(crc, |crc, &byte| (crc >> 8) ^ TABLES[0][usize::from(crc as u8 ^ byte)])
}

/// The digits in which specialization data is written.
pub const BASE64: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// The variables that name the archive to which the layer appends, the file in which it tells of
/// its progress, and the number of frames after which it ends the program.
pub const ARCHIVE_VARIABLE: &str = "SHADER_BUDGET_CAPTURE_ARCHIVE";
pub const EVENTS_VARIABLE: &str = "SHADER_BUDGET_CAPTURE_EVENTS";
pub const FRAMES_VARIABLE: &str = "SHADER_BUDGET_CAPTURE_FRAMES";
/// Set if the program is to see every format of a software device.
pub const ALL_FORMATS_VARIABLE: &str = "SHADER_BUDGET_CAPTURE_ALL_FORMATS";

/// The layer's progress. Each is a line of the events' file: this letter, and the process's id.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
pub enum Event {
    /// The program has asked for a Vulkan instance.
    Loaded = b'L',
    Instance = b'I',
    Device = b'D',
    /// The first pipeline of a process is in the archive.
    Pipeline = b'P',
    /// The last frame was presented.
    Frames = b'F',
    /// The archive could not be written.
    WriteFailed = b'W',
}
