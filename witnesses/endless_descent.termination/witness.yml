- entry_type: violation_sequence
  metadata:
    format_version: '2.1'
    uuid: '24cf4c50-a997-4e39-86c1-b51b34be3381'
    creation_time: '2026-12-25T04:13:11Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-arithmetic/endless_descent.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-arithmetic/endless_descent.c': '59436e44e46b7767357fc4c0e1ffc92103dbb34e2f41ad78f0107c88c8d73443'}
      specification: 'CHECK( init(main()), LTL(F end) )'
      data_model: ILP32
      language: C
  content:
    - segment:
        - waypoint:
            type: function_return
            action: follow
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/endless_descent.c', line: 16, column: 39, function: 'main'}
            constraint: {value: '\result == 1', format: ext_c_expression}
    - segment:
        - waypoint:
            type: function_enter
            action: cycle
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/endless_descent.c', line: 12, column: 36, function: 'descend'}
