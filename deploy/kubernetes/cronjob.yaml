# Each night's new recordings, in one pod. Its scheduler and workers listen on 127.0.0.1 only.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: holtercloud-nightly
spec:
  schedule: "0 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 72000
      # Status 1 says that some recordings failed. They would fail again.
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: {operator: In, values: [1]}
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          terminationGracePeriodSeconds: 60
          containers:
            - name: client
              image: holtercloud:0.1.0
              args: [holtercloud, job, /job/job.toml, --log-format=json, --workers=8]
              envFrom:
                - secretRef:
                    name: holtercloud-s3
              resources:
                requests: {cpu: "8", memory: 16Gi}
                limits: {cpu: "8", memory: 16Gi}
              securityContext:
                runAsNonRoot: true
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
                seccompProfile: {type: RuntimeDefault}
              volumeMounts:
                - {name: job, mountPath: /job, readOnly: true}
          volumes:
            - name: job
              configMap: {name: holtercloud-job}
