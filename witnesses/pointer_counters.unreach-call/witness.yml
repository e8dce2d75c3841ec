- entry_type: invariant_set
  metadata:
    format_version: '2.1'
    uuid: 'df07c512-4b9f-4ad5-8f75-723171d27fcd'
    creation_time: '2026-12-29T04:54:48Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-memory/pointer_counters.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-memory/pointer_counters.c': '607a1376b66161dcc02a2143853d27c994881b8f772b34bc6d9fb0bede636d23'}
      specification: 'CHECK( init(main()), LTL(G ! call(reach_error())) )'
      data_model: ILP32
      language: C
  content:
    - contract:
        type: function_contract
        location: {file_name: 'sv-benchmarks-subset/recursive-memory/pointer_counters.c', line: 11, column: 1, function: 'transfer'}
        requires: 'from != to && *from >= 0'
        ensures: '*to == (long long)\at(*from, Old) + \at(*to, Old)'
        format: ext_c_expression
