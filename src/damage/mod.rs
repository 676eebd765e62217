//! What all formats share to describe damage, to find it and to undo it. Nothing here knows a format.

pub(crate) mod evidence;
pub(crate) mod ranges;
pub(crate) mod text_mode;
