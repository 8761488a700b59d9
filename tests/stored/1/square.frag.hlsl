float4 main(float4 p : SV_Position) : SV_Target { return p * p; }
