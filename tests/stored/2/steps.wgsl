fn stepped(x: f32) -> f32 { return floor(x); }
