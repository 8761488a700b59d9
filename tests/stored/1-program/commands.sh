# Every command, flag, variable and exit status of commit 5765f10.
tool="cargo shader-budget"
exits() { local status=0; "${@:2}" || status=$?; [ "$status" = "$1" ]; }

$tool --version
$tool setup --mirror file:///nowhere --keyring none
$tool setup --upgrade --help
$tool gpus --gpu steam-deck,adreno-740 --format json
$tool bless --config budgets.toml
git init -q . && git add . && git commit -qm start
for format in human json markdown github junit csv; do $tool check --format $format > report.$format; done
head -1 report.csv | grep '^gpu,pipeline,variant,executable,stages,files,subgroup_size,origin,registers,spills,instructions,scalar_registers,scalar_spills,scratch_bytes,shared_bytes,code_bytes,occupancy,cycles'
$tool check --gpu steam-deck --format html --detail bloom --timings timings.json > report.html
$tool stats shaders/tonemap.comp --gpu adreno-740 --no-cache --validate
$tool check --shard 1/2 --format json > 1.json
$tool check --shard 2/2 --format json > 2.json
$tool merge 1.json 2.json
$tool bless --from report.json
$tool diff HEAD
$tool diff budgets.lock report.json
$tool stats shaders/bloom.comp --stage compute --variant TAPS=9 -D A=1 --define B -I shaders --include shaders/lib
$tool explain bloom --variant TAPS=9 --format json > explained.json
for field in lines executables instructions live_registers spills held_at_peak peak_live_registers next_occupancy_step unattributed; do
    grep -q "\"$field\"" explained.json
done
$tool dump bloom --out dumps

printf '[[budget]]\ninstructions = 1\n' >> budgets.toml
exits 1 $tool check
exits 0 env SHADER_BUDGET=warn SHADER_BUDGET_CACHE_MB=64 $tool check
exits 0 env SHADER_BUDGET=off $tool check
exits 0 env DOCS_RS=1 $tool check
exits 2 env CI=true SHADER_BUDGET_DEVICE=none $tool stats bloom --gpu host
exits 2 $tool init
rm shaders/{bloom.comp,lighting.frag}
$tool init --force --gpu steam-deck
echo every command works
