//! The scripted replies. Each function has the contract of the Vulkan command that it replaces.

use std::ffi::c_char;
use std::sync::atomic::{AtomicU32, Ordering};

use ash::vk;

use crate::script::{Executable, SCRIPT};

pub fn set_text(field: &mut [c_char], text: &str) {
    field.fill(0);
    field.iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte as c_char);
}

/// Vulkan's two-call protocol. `asked` counts how often this list's size has been asked for.
///
/// # Safety
/// `out` must be null, or have room for `*count` elements.
pub unsafe fn list<T, Item>(
    items: &[Item],
    asked: Option<&AtomicU32>,
    (count, out): (&mut u32, *mut T),
    mut fill: impl FnMut(&mut T, &Item) -> bool,
) -> vk::Result {
    if out.is_null() {
        *count = match asked
            .filter(|_| SCRIPT.unsteady)
            .map(|asked| asked.fetch_add(1, Ordering::Relaxed) % 2)
        {
            Some(0) if items.len() > 1 => items.len() as u32 - 1,
            Some(_) => items.len() as u32 + 2,
            None => items.len() as u32,
        };
        return vk::Result::SUCCESS;
    }
    *count = (*count).min(items.len() as u32);
    // SAFETY: the caller's promise.
    let slots = unsafe { std::slice::from_raw_parts_mut(out, *count as usize) };
    let whole = slots
        .iter_mut()
        .zip(items)
        .filter_map(|(slot, item)| fill(slot, item).then_some(()))
        .count();
    if whole == items.len() { vk::Result::SUCCESS } else { vk::Result::INCOMPLETE }
}

fn executables() -> &'static [Executable] {
    SCRIPT.executables.as_deref().unwrap_or_default()
}

pub unsafe extern "system" fn properties(
    _: vk::Device,
    _: &vk::PipelineInfoKHR<'_>,
    count: &mut u32,
    out: *mut vk::PipelineExecutablePropertiesKHR<'_>,
) -> vk::Result {
    static ASKED: AtomicU32 = AtomicU32::new(0);
    let fill = |slot: &mut vk::PipelineExecutablePropertiesKHR<'_>, executable: &Executable| {
        set_text(&mut slot.name, &executable.name);
        (slot.stages, slot.subgroup_size) =
            (vk::ShaderStageFlags::from_raw(executable.stages), executable.subgroup_size);
        true
    };
    // SAFETY: the command's contract.
    unsafe { list(executables(), Some(&ASKED), (count, out), fill) }
}

pub unsafe extern "system" fn statistics(
    _: vk::Device,
    info: &vk::PipelineExecutableInfoKHR<'_>,
    count: &mut u32,
    out: *mut vk::PipelineExecutableStatisticKHR<'_>,
) -> vk::Result {
    use vk::{
        PipelineExecutableStatisticFormatKHR as Format,
        PipelineExecutableStatisticValueKHR as Value,
    };
    static ASKED: AtomicU32 = AtomicU32::new(0);
    let fill = |slot: &mut vk::PipelineExecutableStatisticKHR<'_>,
                (name, value): &(String, serde_json::Value)| {
        set_text(&mut slot.name, name);
        (slot.format, slot.value) = match (value.as_bool(), value.as_u64(), value.as_i64()) {
            (Some(flag), ..) => (Format::BOOL32, Value { b32: flag.into() }),
            (_, Some(u64), _) => (Format::UINT64, Value { u64 }),
            (.., Some(i64)) => (Format::INT64, Value { i64 }),
            _ => (Format::FLOAT64, Value { f64: value.as_f64().unwrap_or(f64::NAN) }),
        };
        !SCRIPT.never_complete
    };
    // SAFETY: the command's contract.
    unsafe {
        list(
            &executables()[info.executable_index as usize].statistics,
            Some(&ASKED),
            (count, out),
            fill,
        )
    }
}

pub unsafe extern "system" fn representations(
    _: vk::Device,
    info: &vk::PipelineExecutableInfoKHR<'_>,
    count: &mut u32,
    out: *mut vk::PipelineExecutableInternalRepresentationKHR<'_>,
) -> vk::Result {
    static ASKED: AtomicU32 = AtomicU32::new(0);
    static SIZED: AtomicU32 = AtomicU32::new(0);
    let fill = |slot: &mut vk::PipelineExecutableInternalRepresentationKHR<'_>,
                (name, is_text, data): &(String, bool, Vec<u8>)| {
        set_text(&mut slot.name, name);
        slot.is_text = (*is_text).into();
        if slot.p_data.is_null() {
            // An unsteady driver's data grows after the first times that its size is asked for.
            slot.data_size = data.len()
                - usize::from(SCRIPT.unsteady && SIZED.fetch_add(1, Ordering::Relaxed) < 4);
            return true;
        }
        slot.data_size = slot.data_size.min(data.len());
        // SAFETY: the command's contract gives `p_data` room for `data_size` bytes.
        unsafe { slot.p_data.cast::<u8>().copy_from(data.as_ptr(), slot.data_size) };
        slot.data_size == data.len()
    };
    // SAFETY: the command's contract.
    unsafe {
        list(
            &executables()[info.executable_index as usize].representations,
            Some(&ASKED),
            (count, out),
            fill,
        )
    }
}
