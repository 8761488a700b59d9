//! `dxc FILE ARGUMENT… -Fo OUTPUT`. No package has DXC's program, but one has its library, which
//! takes the same arguments. `DXC_LIBRARY` names it.
#![allow(unsafe_code, reason = "the library's interface is COM")]

use std::ffi::c_void;
use std::process::ExitCode;
use std::ptr::null_mut;

type Object = *mut c_void;
type Create = unsafe extern "C" fn(&Guid, &Guid, &mut Object) -> i32;
type Get<T> = unsafe extern "C" fn(Object, &mut T) -> i32;
type Compile = unsafe extern "C" fn(
    Object,
    &Buffer,
    *const *const u32,
    u32,
    Object,
    &Guid,
    &mut Object,
) -> i32;

#[repr(C)]
struct Guid(u32, u16, u16, [u8; 8]);

#[repr(C)]
struct Buffer(*const u8, usize, u32);

const fn guid(id: u128) -> Guid {
    Guid((id >> 96) as u32, (id >> 80) as u16, (id >> 64) as u16, (id as u64).to_be_bytes())
}

const UTILS: [Guid; 2] =
    [guid(0x6245d6af_66e0_48fd_80b4_4d271796748c), guid(0x4605c4cb_2019_492a_ada4_65f20bb7d67f)];
const COMPILER: [Guid; 2] =
    [guid(0x73e22d93_e6ce_47f3_b5bf_f0664f39c1b0), guid(0x228b4687_5a6a_4730_900c_9702b2203f54)];
const RESULT: Guid = guid(0xcedb484a_d4e9_445a_b991_ca21ca157dc2);
const UTF8: u32 = 65001;

/// # Safety
/// `object` is alive, and its interface's own method number `index` has the type `F`.
unsafe fn method<F: Copy>(object: Object, index: usize) -> F {
    // SAFETY: before them stand `IUnknown`'s three methods and, in this build, two destructors.
    unsafe { *(*object.cast::<*const F>()).add(5 + index) }
}

/// # Safety
/// `blob` is null or a live `IDxcBlob`.
unsafe fn bytes(blob: Object) -> Vec<u8> {
    if blob.is_null() {
        return Vec::new();
    }
    // SAFETY: its methods give the start and the length of its bytes.
    unsafe {
        let start = method::<unsafe extern "C" fn(Object) -> *const u8>(blob, 0)(blob);
        let length = method::<unsafe extern "C" fn(Object) -> usize>(blob, 1)(blob);
        (0..length).map(|at| *start.add(at)).collect()
    }
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let (library, mut arguments) =
        (std::env::var("DXC_LIBRARY")?, Vec::from_iter(std::env::args().skip(1)));
    let Some(at) = arguments.iter().position(|argument| argument == "-Fo") else {
        println!("{library}");
        return Ok(ExitCode::SUCCESS);
    };
    let output = arguments.drain(at..at + 2).next_back().unwrap_or_default();
    let text = std::fs::read(&arguments[0])?;
    let wide: Vec<Vec<u32>> =
        arguments.iter().map(|word| word.chars().map(u32::from).chain([0]).collect()).collect();
    let words: Vec<_> = wide.iter().map(|word| word.as_ptr()).collect();
    let [mut utils, mut compiler, mut includes, mut result, mut module, mut log] = [null_mut(); 6];
    let mut status = -1;
    // SAFETY: the calls follow dxcapi.h, each object is checked before use, and none is ever freed.
    let (module, log) = unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(library)?));
        let create = library.get::<Create>(b"DxcCreateInstance")?;
        assert!(
            create(&UTILS[0], &UTILS[1], &mut utils) == 0
                && create(&COMPILER[0], &COMPILER[1], &mut compiler) == 0
        );
        method::<Get<Object>>(utils, 6)(utils, &mut includes);
        let source = Buffer(text.as_ptr(), text.len(), UTF8);
        let compile = method::<Compile>(compiler, 0);
        assert_eq!(
            compile(
                compiler,
                &source,
                words.as_ptr(),
                words.len() as u32,
                includes,
                &RESULT,
                &mut result
            ),
            0
        );
        method::<Get<i32>>(result, 0)(result, &mut status);
        method::<Get<Object>>(result, 1)(result, &mut module);
        method::<Get<Object>>(result, 2)(result, &mut log);
        (bytes(module), bytes(log))
    };
    eprint!("{}", String::from_utf8_lossy(&log).trim_end_matches('\0'));
    if status != 0 {
        return Ok(ExitCode::FAILURE);
    }
    std::fs::write(output, module)?;
    Ok(ExitCode::SUCCESS)
}
