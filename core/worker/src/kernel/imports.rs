//! Points the imports of loaded libraries at other functions.

use std::ffi::{CStr, c_char, c_int, c_void};

/// An entry of the dynamic section, and the tags that are read here.
type Dynamic = [usize; 2];
const PLT_BYTES: usize = 2;
const STRINGS: usize = 5;
const SYMBOLS: usize = 6;
const RELOCATIONS: usize = 7;
const RELOCATION_BYTES: usize = 8;
const PLT: usize = 23;

#[repr(C)]
struct Relocation {
    offset: usize,
    /// The symbol's index is the upper half.
    info: u64,
    addend: i64,
}

struct Library {
    base: usize,
    dynamic: *const Dynamic,
}

/// Replaces the named imports of each library whose file name has one of the `prefixes`.
///
/// # Safety
/// Each address must be a function that can stand in for the one of its name, and no other thread
/// may be running those libraries' code.
pub(super) unsafe fn replace(
    prefixes: &[&str],
    replacements: &[(&CStr, usize)],
) -> Result<(), String> {
    let mut replaced = 0;
    for library in loaded(prefixes) {
        // SAFETY: the library stays loaded, since the instance that needs it lives.
        for (name, slot) in unsafe { library.imports() } {
            let Some(&(_, address)) = replacements.iter().find(|each| each.0 == name) else {
                continue;
            };
            // SAFETY: `slot` is an aligned entry of the library's table of addresses. Its page
            // holds only data, which the dynamic loader may have made read-only.
            unsafe {
                let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
                let start = slot.map_addr(|address| address / page * page);
                if libc::mprotect(start.cast(), page, libc::PROT_READ | libc::PROT_WRITE) != 0 {
                    let error = std::io::Error::last_os_error();
                    return Err(format!("the driver's imports cannot be changed ({error})"));
                }
                slot.write(address);
            }
            replaced += 1;
        }
    }
    if replaced > 0 {
        Ok(())
    } else {
        Err("the driver does not call the kernel as expected".into())
    }
}

fn loaded(prefixes: &[&str]) -> Vec<Library> {
    type Found<'a> = (&'a [&'a str], Vec<Library>);
    unsafe extern "C" fn note(info: *mut libc::dl_phdr_info, _: usize, out: *mut c_void) -> c_int {
        // SAFETY: the C library describes a loaded object, and `out` is what it was given below.
        let (info, path, headers, (prefixes, found)) = unsafe {
            let info = &*info;
            let headers = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
            (info, CStr::from_ptr(info.dlpi_name), headers, &mut *out.cast::<Found<'_>>())
        };
        let path = path.to_string_lossy();
        if prefixes.iter().any(|prefix| crate::system::paths::file_name(&path).starts_with(prefix))
        {
            let base = info.dlpi_addr as usize;
            let dynamic = headers.iter().find(|header| header.p_type == libc::PT_DYNAMIC);
            found.extend(dynamic.map(|header| Library {
                base,
                dynamic: std::ptr::with_exposed_provenance(base + header.p_vaddr as usize),
            }));
        }
        0
    }
    let mut found: Found<'_> = (prefixes, Vec::new());
    // SAFETY: `found` outlives the call, and has the type that `note` takes it for.
    unsafe { libc::dl_iterate_phdr(Some(note), (&raw mut found).cast()) };
    found.1
}

impl Library {
    /// Each symbol that the library refers to, with the place where it keeps the address.
    ///
    /// # Safety
    /// The library must stay loaded.
    unsafe fn imports(&self) -> Vec<(&'static CStr, *mut usize)> {
        // SAFETY: these are the tables by which the dynamic loader linked the library, so they are
        // mapped, end as ELF says, and index one another.
        unsafe {
            let entries = (0..).map(|index| *self.dynamic.add(index));
            let entries: Vec<Dynamic> = entries.take_while(|entry| entry[0] != 0).collect();
            let value = |tag| entries.iter().find(|entry| entry[0] == tag).map_or(0, |it| it[1]);
            // glibc has already added the base to these, and musl has not.
            let address = |tag| match value(tag) {
                offset if offset < self.base => self.base + offset,
                address => address,
            };
            let symbols = std::ptr::with_exposed_provenance::<libc::Elf64_Sym>(address(SYMBOLS));
            let strings = std::ptr::with_exposed_provenance::<c_char>(address(STRINGS));
            let tables =
                [(PLT, PLT_BYTES), (RELOCATIONS, RELOCATION_BYTES)].map(|(table, size)| {
                    let first = std::ptr::with_exposed_provenance::<Relocation>(address(table));
                    std::slice::from_raw_parts(first, value(size) / size_of::<Relocation>())
                });
            let import = |relocation: &Relocation| {
                let symbol = &*symbols.add((relocation.info >> 32) as usize);
                let slot = std::ptr::with_exposed_provenance_mut(self.base + relocation.offset);
                (CStr::from_ptr(strings.add(symbol.st_name as usize)), slot)
            };
            let is_named = |it: &&Relocation| it.info >> 32 != 0 && it.addend == 0;
            tables.into_iter().flatten().filter(is_named).map(import).collect()
        }
    }
}
