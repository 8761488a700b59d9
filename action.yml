name: shader-budget
description: Fails a change that takes a shader over its budget, or makes it costlier than its base
inputs:
  config:
    description: The config, relative to the repository's top
    default: budgets.toml
  base:
    description: The revision to compare with. The default is a pull request's base, and else the lock.
    default: ""
  accept-label:
    description: A pull request with this label may make shaders costlier. Budgets still hold.
    default: costlier-shaders
  arguments:
    description: More arguments for `check`, such as `--locked`
    default: ""
  drivers:
    description: A file from `setup --export`. The default is Debian's newest drivers.
    default: ""
outputs:
  reports:
    description: The folder that holds report.json, report.html and report.sarif
    value: ${{ steps.check.outputs.reports }}
runs:
  using: composite
  steps:
    - id: tool
      name: Identify the tool
      shell: bash
      env:
        DRIVERS: ${{ inputs.drivers }}
      run: |
        # A branch's name does not change with its code, so the key is of the code.
        revision=$({
          cat /etc/os-release ${DRIVERS:+"$DRIVERS"}
          cd "$GITHUB_ACTION_PATH" && find Cargo.lock cli core -type f -print0 | sort -z | xargs -0 cat
        } | sha256sum | cut -c1-16)
        echo "key=shader-budget-$(uname -m)-$revision" >> "$GITHUB_OUTPUT"
    - id: cache
      uses: actions/cache/restore@v4
      with:
        key: ${{ steps.tool.outputs.key }}
        path: ${{ runner.temp }}/shader-budget
    - name: Install the tool and the drivers
      shell: bash
      env:
        DRIVERS: ${{ inputs.drivers }}
      run: |
        home=$RUNNER_TEMP/shader-budget
        packages=(libshaderc-dev glslang-dev spirv-tools libvulkan1)
        if ! dpkg --status "${packages[@]}" > /dev/null 2>&1; then
          as_root=$(command -v sudo || echo env)
          "$as_root" apt-get update -qq
          "$as_root" apt-get install -qq --yes "${packages[@]}"
        fi
        # In the checkout, the project's own choice of Rust would apply.
        [ -x "$home/bin/cargo-shader-budget" ] || (cd "$GITHUB_ACTION_PATH" && cargo install --locked --path cli --root "$home")
        export SHADER_BUDGET_DRIVERS=$home/drivers${DRIVERS:+-$(sha256sum < "$DRIVERS" | cut -c1-16)}
        [ -d "$SHADER_BUDGET_DRIVERS" ] || "$home/bin/cargo-shader-budget" setup ${DRIVERS:+--from "$DRIVERS"}
        echo "$home/bin" >> "$GITHUB_PATH"
        echo "SHADER_BUDGET_DRIVERS=$SHADER_BUDGET_DRIVERS" >> "$GITHUB_ENV"
    # A failed job saves no cache at its end, and this step is meant to fail some.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        key: ${{ steps.tool.outputs.key }}
        path: ${{ runner.temp }}/shader-budget
    - id: check
      name: Check the shaders
      shell: bash
      env:
        CONFIG: ${{ inputs.config }}
        BASE: ${{ inputs.base }}
        ARGUMENTS: ${{ inputs.arguments }}
        PULL_BASE: ${{ github.event.pull_request.base.sha }}
        IS_ACCEPTED: ${{ contains(github.event.pull_request.labels.*.name, inputs.accept-label) }}
      run: |
        if [ "$IS_ACCEPTED" = true ]; then
          BASE=HEAD
        elif [ -z "$BASE" ] && [ -n "$PULL_BASE" ]; then
          # The checkout is a merge into the base as it is now, which the event may not know yet.
          mapfile -t parents < <(git cat-file commit HEAD | sed -n '/^$/q; s/^parent //p')
          BASE=$PULL_BASE
          if [ ${#parents[@]} = 2 ] && [ "$(git rev-parse HEAD)" = "$GITHUB_SHA" ]; then BASE=${parents[0]}; fi
        fi
        if [ -n "$BASE" ] && ! git rev-parse --quiet --verify "$BASE^{commit}" > /dev/null; then
          git fetch --quiet --depth=1 origin "$BASE"
          BASE=$(git rev-parse FETCH_HEAD)
        fi
        reports=$(mktemp -d "$RUNNER_TEMP/shader-reports.XXXXXX")
        echo "reports=$reports" >> "$GITHUB_OUTPUT"
        read -rd '' -a extra <<< "$ARGUMENTS" || true
        cargo-shader-budget check --config "$CONFIG" ${BASE:+--base "$BASE"} "${extra[@]}" --format github \
          --output "markdown=$GITHUB_STEP_SUMMARY" --output "json=$reports/report.json" \
          --output "html=$reports/report.html" --output "sarif=$reports/report.sarif"
