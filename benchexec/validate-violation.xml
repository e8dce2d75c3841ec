<?xml version="1.0"?>
<!DOCTYPE benchmark PUBLIC "+//IDN sosy-lab.org//DTD BenchExec benchmark 2.3//EN" "https://www.sosy-lab.org/benchexec/benchmark-2.3.dtd">
<!-- Validates violation witnesses under the competition's limits. ../results/witnesses must lead to the .files folder of a verifier's run. -->
<benchmark tool="toolinfo.chora" timelimit="90 s" memlimit="7 GB" cpuCores="1">
  <requiredfiles>../results/witnesses/${rundefinition_name}/${taskdef_name}/witness.yml</requiredfiles>
  <option name="--witness">results/witnesses/${rundefinition_name}/${taskdef_name}/witness.yml</option>

  <rundefinition name="unreach-call">
    <propertyfile expectedverdict="false">../sv-benchmarks/c/properties/unreach-call.prp</propertyfile>
  </rundefinition>

  <rundefinition name="no-overflow">
    <propertyfile expectedverdict="false">../sv-benchmarks/c/properties/no-overflow.prp</propertyfile>
  </rundefinition>

  <rundefinition name="termination">
    <propertyfile expectedverdict="false">../sv-benchmarks/c/properties/termination.prp</propertyfile>
  </rundefinition>

  <tasks name="ReachSafety-Recursive">
    <includesfile>../sv-benchmarks/c/ReachSafety-Recursive.set</includesfile>
  </tasks>
</benchmark>
