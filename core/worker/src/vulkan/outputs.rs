//! Vulkan's ways of returning things through a pointer.

use std::ptr::null_mut;

use crate::vk;

/// How often to ask again after `VK_INCOMPLETE`.
const MAX_ATTEMPTS: usize = 16;

/// `call` is given room for one value.
pub(super) fn one<T: Default>(call: impl FnOnce(*mut T) -> vk::Result) -> Result<T, vk::Result> {
    let mut value = T::default();
    call(&mut value).result().map(|()| value)
}

/// Runs `attempt` until it stops answering `VK_INCOMPLETE`.
pub(super) fn until_complete<T>(
    mut attempt: impl FnMut() -> Result<T, vk::Result>,
) -> Result<T, vk::Result> {
    let mut answers = std::iter::repeat_with(&mut attempt).take(MAX_ATTEMPTS);
    answers
        .find(|answer| !matches!(answer, Err(vk::Result::INCOMPLETE)))
        .unwrap_or(Err(vk::Result::INCOMPLETE))
}

/// Vulkan's two calls: one for the count, and one for that many elements. `call` is given either
/// a null pointer, or room for as many elements as the count says.
pub(super) fn list<T: Clone + Default>(
    mut call: impl FnMut(&mut u32, *mut T) -> vk::Result,
) -> Result<Vec<T>, vk::Result> {
    let mut count = 0;
    call(&mut count, null_mut()).result()?;
    let mut elements = vec![T::default(); count as usize];
    if count > 0 {
        call(&mut count, elements.as_mut_ptr()).result()?;
    }
    if count as usize > elements.len() {
        return Err(vk::Result::INCOMPLETE);
    }
    elements.truncate(count as usize);
    Ok(elements)
}
