//! The procedural macros behind `shader-stats`, which documents them. Each takes that crate's path
//! as its first token.

mod arguments;
mod expand;
mod index;
mod select;
mod tokens;

use proc_macro::TokenStream;

/// See `shader_stats::shader_stats!`.
#[proc_macro]
pub fn stats(input: TokenStream) -> TokenStream {
    expand::stats(input).unwrap_or_else(tokens::Error::into_compile_error)
}

/// See `shader_stats::shader_spirv!`.
#[proc_macro]
pub fn spirv(input: TokenStream) -> TokenStream {
    expand::spirv(input).unwrap_or_else(tokens::Error::into_compile_error)
}
