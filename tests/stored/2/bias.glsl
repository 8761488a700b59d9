layout(constant_id = 0) const float BIAS = 0;
